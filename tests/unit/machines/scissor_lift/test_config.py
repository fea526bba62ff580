"""What `mekik check` finds in a scissor lift's table."""

import pytest

from tests.unit.machines.common import check_changed


def test_the_example_passes_the_check(tmp_path):
    assert check_changed("scissor_lift", "", "", tmp_path).status == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("height_m = 6", "height_m = 11", "frame.height_m is 11, but 5 stages"),
        ("section_height_mm = 140", "section_height_mm = 60", "would fail"),
        ("speed_m_s = 0.15", "speed_m_s = 0.5", "needs 0.5, but there is only 0.4"),
        ("load_kg = 0", "start_m = 9", "twin.start_m is 9"),
        ("bore_mm = 100", "bore_mm = 70", "pressure_bar needs"),
    ],
)
def test_check_refuses_a_lift_that_cannot_work(tmp_path, old, new, message):
    check_changed("scissor_lift", old, new, tmp_path).assert_bad_input(
        "plant.toml: machines.", message
    )
