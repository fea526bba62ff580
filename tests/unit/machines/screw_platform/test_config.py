"""What `mekik check` finds in a screw platform's table."""

import pytest

from tests.unit.machines.common import check_changed


def test_the_example_passes_the_check(tmp_path):
    assert check_changed("screw_platform", "", "", tmp_path).status == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("brake = true", "brake = false", "self-locks only above a friction of 0.0997"),
        ("speed_m_s = 0.15", "speed_m_s = 0.2", "needs 0.2, but there is only 0.15"),
        ("collar_friction = 0.002", "collar_friction = 0.09", "The motor is too weak"),
        ("[0, 2, 4]", "[0, 4, 2]", "landings_m has 2 after 4"),
        ("[0, 2, 4]", "[0, 2, 5]", "The screw is too short"),
        ("load_kg = 0", 'buttons = ["platfrom_1"]', "Did you mean platform_1?"),
    ],
)
def test_check_refuses_a_platform_that_cannot_work(tmp_path, old, new, message):
    check_changed("screw_platform", old, new, tmp_path).assert_bad_input(
        "plant.toml: machines.", message
    )
