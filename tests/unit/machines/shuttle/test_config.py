"""What `mekik check` finds in a shuttle's table."""

import pytest

from tests.unit.machines.common import check_changed


@pytest.mark.parametrize("example", ["shuttle", "shuttle_crank"])
def test_the_example_passes_the_check(tmp_path, example):
    assert check_changed(example, "", "", tmp_path).status == 0


@pytest.mark.parametrize(
    ("example", "old", "new", "message"),
    [
        (
            "shuttle_crank",
            "sweep_deg = 140",
            "sweep_deg = 142",
            "dead centre at 143.3°. Give less than 140.3",
        ),
        (
            "shuttle_crank",
            "rod_mm = 77.5",
            "rod_mm = 140",
            "crank.rod_mm is 140, and the linkage cannot close",
        ),
        (
            "shuttle_crank",
            "rated_load_kg = 1500",
            "rated_load_kg = 2000",
            "needs 1.91, but there is only 1.7",
        ),
        ("shuttle", "lead_mm = 3", "lead_mm = 8", "self-locks only above a friction of 0.170"),
        ("shuttle", "max_torque_nm = 7", "max_torque_nm = 3", "The motor is too weak"),
        (
            "shuttle",
            "empty_speed_m_s = 1.0",
            "empty_speed_m_s = 1.5",
            "needs 1.5, but there is only 1.01",
        ),
        ("shuttle", "look_ahead_m = 3", "look_ahead_m = 2", "the braking distance"),
        ("shuttle", "pallet_depth_m = 1.2", "pallet_depth_m = 0.8", "sensor_spacing_m is 1.12"),
        ("shuttle_crank", "brake_n = 1500", "brake_n = 300", "After a power cut"),
        ("shuttle", "heat_time_s = 120", "heat_time_s = 10", "One pallet would overheat it"),
        ("shuttle", "length_m = 30", "length_m = 60", "Its reading would pass zero"),
        ("shuttle", "length_m = 30", "length_m = 2", "Give at least 2.45"),
        ("shuttle", '"clutches"', '"crank"', 'jacks is only for drive_train = "clutches"'),
        ("shuttle", "pallets = 0", "start_m = 40", "twin.start_m is 40. Give at most 28.8."),
        ("shuttle", "diameter_mm = 116", "diameter_mm = 100", "worn_wheel_diameter_mm is 100"),
        ("shuttle", "pallets = 0", "pallets = 24", "twin.pallets is 24. Give at most 23."),
        (
            "shuttle",
            "pallets = 0",
            "pallet_positions_m = [3, 4]",
            "has a pallet at 3 that overlaps",
        ),
    ],
)
def test_check_refuses_a_shuttle_that_cannot_work(tmp_path, example, old, new, message):
    ran = check_changed(example, old, new, tmp_path)
    ran.assert_bad_input("plant.toml: machines.shuttle", message)
