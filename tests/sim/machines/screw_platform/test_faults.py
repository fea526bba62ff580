"""Faults of the drive train, the sensors and the supply."""

import pytest

from tests.sim.machines.screw_platform.common import NEAR, cruise, go
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(10)


REACTIONS = {
    "obstruction": "obstruction",
    "belt_broken": "belt_broken",
    "dry_nut": "dry_nut",
    "door_forced": "door_opened",
    "load_cell_broken": "load_cell_broken",
    "height_frozen": "belt_broken",
    "drive_fault": "drive_fault",
    "node_silent": "node_lost",
    "bus_off": "bus_fault",
    "emergency_stop": "emergency_stop",
}
SEEN_BY_TORQUE = "obstruction", "belt_broken", "dry_nut"  # which differs with the direction


def cruising_up(platform):
    cruise(platform, 2)


def cruising_down(platform):
    cruise(platform, 0)


@pytest.mark.parametrize(("load_kg", "friction"), [(400, 0.07), *accept((0, 0.15))])
@pytest.mark.parametrize(
    ("fault", "way"),
    [
        *((fault, cruising_down) for fault in REACTIONS),
        *((fault, cruising_up) for fault in SEEN_BY_TORQUE),
        *accept(*((fault, cruising_up) for fault in REACTIONS if fault not in SEEN_BY_TORQUE)),
    ],
)
def test_a_fault_on_the_way_stops_it_with_the_brake_on(
    make_platform, fault, way, load_kg, friction
):
    platform = make_platform(
        landings_m=[2, 3, 4],
        twin__start_m=3,
        twin__load_kg=load_kg,
        twin__friction=friction,
        after=way,
    )
    platform.fault(fault)
    assert platform.finish(platform.started).result == "failed"
    assert platform.signal("first_alarm") == REACTIONS[fault], platform.started.reason
    platform.wait(0.5)
    assert (platform.speed, platform.truth("brake_closed")) == (0, True)
    platform.fault(fault, False)
    platform.wait(0.5)
    platform.do_each("reset", "enable", "home")
    assert go(platform, 1) <= 0.002


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [("brake_slips", "brake_slips"), ("lock_fails", "lock_fails"), ("obstruction", "obstruction")],
)
def test_a_fault_before_the_trip_keeps_it_at_its_landing(make_platform, fault, alarm):
    platform = make_platform(twin__load_kg=400, twin__friction=0.07)
    platform.wait(0.2)
    platform.fault(fault)
    assert platform.call("go_to_landing", landing=1).reason.startswith(alarm)
    assert abs(platform.height) < (0.08 if fault == "obstruction" else 0.002)


def test_movement_at_rest_is_an_alarm(make_platform):
    platform = make_platform(twin__start_m=2)
    platform.fault("unintended_movement")
    platform.wait(3.5)
    assert platform.active() == ["unintended_movement"]
    platform.do("reset")


def test_trying_again_and_again_does_not_press_into_an_obstruction(make_platform):
    platform = make_platform(twin__load_kg=200, **NEAR)
    trip = cruise(platform)
    platform.fault("obstruction")
    platform.finish(trip)
    first_m = platform.height
    for _ in range(5):
        platform.do("reset")
        platform.do("enable")
        assert platform.call("go_to_landing", landing=2).reason.startswith("obstruction")
    assert platform.height - first_m < 0.01


def test_without_mains_it_lowers_to_a_landing_on_its_battery(make_platform):
    platform = make_platform(twin__load_kg=400, twin__friction=0.15, twin__start_m=3.5, **NEAR)
    trip = cruise(platform)
    platform.fault("mains_failure")
    assert platform.finish(trip).reason.startswith("mains_failed")
    assert platform.call("go_to_landing", landing=2).result == "refused"
    lowering = platform.start("lower")
    platform.wait(1.5)
    assert platform.speed == pytest.approx(-0.05, abs=0.002)
    assert platform.finish(lowering).result == "done"
    platform.wait(0.1)
    assert (platform.height, platform.truth("unlocked_door")) == (pytest.approx(3.5, abs=0.002), 1)
