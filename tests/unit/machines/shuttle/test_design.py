import json
import math

import pytest

from machines.shuttle.settings import Crank
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.support.rig import Shuttle, accept

REFERENCE = json.loads((DATA / "crank.json").read_text())


@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_the_published_crank_lift_is_reproduced(case, tmp_path):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in case["input"].items()]
    found = mekik("size", "crank", "--json", "--plot", tmp_path / "lift.svg", *flags).json
    for key, value in case["expect"].items():
        assert found[key] == pytest.approx(value, rel=case["tolerance"])
    for key, value in REFERENCE["printed"].items():
        assert found[key] == pytest.approx(value, rel=0.02)
    for label in ("height (mm)", "speed (mm/s)", "acceleration (mm/s²)", "crank torque (Nm)"):
        assert label in (tmp_path / "lift.svg").read_text()


def test_the_published_heights_are_reproduced():
    linkage = Crank().linkage
    for degrees, rise_mm in REFERENCE["rise_mm_by_crank_deg"].items():
        assert linkage.rise(math.radians(int(degrees))) == pytest.approx(rise_mm, abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--sweep-deg", 150), "--sweep-deg is 150, but the linkage reaches dead centre at 143.3°"),
        (("--rod-mm", 200), "--rod-mm is 200, and the linkage cannot close at 0.0°"),
        (("--load-kg", 30_000), "the motor stalls at 8097 Nm"),
        (("--load-kg", "nan"), "--load-kg is nan"),
    ],
)
def test_a_lift_that_cannot_work_is_refused(flags, message):
    mekik("size", "crank", *flags).assert_bad_input(message)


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
    text, path = mekik("init", example).out, tmp_path / "plant.toml"
    path.write_text(text)
    assert mekik("check", path).status == 0
    path.write_text(text.replace(old, new))
    mekik("check", path).assert_bad_input("plant.toml: machines.shuttle", message)


def peak_lag_rad(make, seed, *, feedforward):
    """The true motor against the set-point that is due, over the whole lift of a store."""
    shuttle = make(
        Shuttle,
        "shuttle_crank",
        seed=seed,
        lift__feedforward=feedforward,
        twin__entry_pallet=True,
        twin__pallet_mass_kg=1500,
    )
    shuttle.start("store")
    drive, sent, peak = shuttle.twin.drives[1], [], 0
    while shuttle.position < 0.3:
        sent.append(
            int.from_bytes(dict(shuttle.step().frames["can0"])[0x205][2:6], "little", signed=True)
        )
        peak = max(peak, abs(sent[max(0, len(sent) - 3)] - drive.counts))
    return peak * math.tau / 4096


@pytest.mark.parametrize("seed", [1, *accept(*range(2, 11))])
def test_feedforward_cuts_the_crank_lifts_following_error_to_a_third(make, seed):
    with_it, without = (peak_lag_rad(make, seed, feedforward=on) for on in (True, False))
    print(f"\nseed {seed}: {with_it:.3f} rad against {without:.3f} rad: {with_it / without:.2f}")
    assert with_it <= without / 3
