"""Drives that have no cyclic modes. The twin's then lacks those, and makes its own ramps."""

import random
import statistics

import pytest

from runtime.base.errors import InputError
from runtime.fieldbus import objects
from tests.support.copying import booting
from tests.support.device_files import drive_file
from tests.support.rig import accept, example_plant, preset

pytestmark = pytest.mark.parametrize("mode", ["pp", "pv"])


@pytest.mark.parametrize(("moves", "reach_deg"), [(6, 5), *accept((100, 170))])
def test_the_worm_axis_positions_and_learns_its_backlash(make_worm, mode, moves, reach_deg):
    worm, rng = make_worm(drive__mode=mode, drive__reversed=True), random.Random(1)
    errors = [worm.move(rng.uniform(-reach_deg, reach_deg)) for _ in range(moves)]
    print(f"{mode}: mean {statistics.mean(errors):.4f}°, largest {max(errors):.4f}°")
    assert max(errors) < 0.002
    assert worm.signal("backlash_deg") == pytest.approx(0.061, rel=0.03)


def test_a_drive_without_cyclic_modes_is_sent_to_its_own(make_worm, mode):
    worm = make_worm(enable=False, twin__as_built__drive__mode=mode)
    assert 'Set mode = "pv" or "pp"' in worm.signal("first_alarm_text")


@pytest.mark.parametrize("cause", ["stop", "emergency_stop", "jam", "node_silent", "hang"])
def test_it_stops_and_only_a_fresh_command_moves_it_again(make_worm, mode, cause):
    worm = make_worm(drive__mode=mode, after=booting)
    worm.cruise()
    from_deg = worm.position
    if cause == "stop":
        worm.start("stop")
    elif cause == "hang":
        worm.step(late_s=1)
    else:
        worm.fault(cause)
    worm.until(lambda: worm.signal("state") in ("ready", "fault"), limit_s=1.5)
    assert worm.truth("speed_deg_s") == pytest.approx(0, abs=0.1)
    assert worm.position - from_deg < 2.5
    assert worm.signal("state") == ("ready" if cause == "stop" else "fault")
    if cause not in ("stop", "hang"):
        worm.fault(cause, False)
    worm.wait(0.2)
    for command in ("reset", "enable", "home"):
        worm.do(command)
    assert worm.drift(0.3) < 0.002
    assert worm.move(worm.position - 1) < 0.002


def test_it_homes_on_its_index_and_crosses_the_counters_wrap(make_worm, mode):
    worm = make_worm(
        drive__mode=mode,
        homing="switch_index",
        twin__start_deg=-157,
        twin__start_motor_counts=-(1 << 31) + 20_000,
    )
    worm.do("home")
    assert worm.move(-156) < 0.3  # the index lies within a motor turn of the switch
    assert worm.signal("position_deg") == pytest.approx(-156, abs=0.002)


def test_only_the_kinds_that_work_in_it_allow_it(make_platform, mode):
    for example, key in (
        ("machining_centre", "linear__x__drive__mode"),
        ("shuttle_crank", "lift_drive__mode"),
        ("shuttle", "drive__mode"),
        *[("screw_platform", "drive__mode")] * (mode == "pp"),
    ):
        with pytest.raises(InputError, match="this kind of machine does not work"):
            example_plant(None, example, **{key: mode})
    if mode == "pv":
        lift = make_platform(
            drive__mode=mode, cycle_ms=10, twin__load_kg=400, landings_m=[0.0, 0.3]
        )
        for landing in (1, 0):
            lift.do("go_to_landing", landing=landing)
            assert lift.height == pytest.approx(0.3 * landing, abs=0.001)


def test_units_that_the_drive_does_not_tell_must_be_in_the_plant_file(make_worm, mode):
    def prepare(twin):
        for entry in (objects.VELOCITY_UNIT, objects.ACCELERATION_UNIT):
            preset(twin.drive, entry, None)

    refused = make_worm(enable=False, prepare=prepare, drive__mode=mode)
    for key in ("velocity_unit", "acceleration_unit"):
        assert f"Give {key} from its manual" in refused.signal("first_alarm_text")
    telling = {"drive__eds_file": drive_file(), "drive__velocity_unit": "rpm"}
    contradicting = make_worm(enable=False, drive__mode=mode, **telling)
    assert "tells another unit" in contradicting.signal("first_alarm_text")
    units = {"drive__velocity_unit": "rpm", "drive__acceleration_unit": "rpm_s"}
    worm = make_worm(prepare=prepare, drive__mode=mode, **units)
    assert worm.twin.drive.dictionary[objects.QUICK_STOP_DECELERATION] == 50_000
    assert worm.move(3) < 0.002
