"""Doors, overload and the sensitive edge."""

import pytest

from tests.sim.machines.screw_platform.common import NEAR, cruise, go
from tests.support.rig import at_cycle

pytestmark = at_cycle(20)


def test_it_does_not_start_with_a_door_open_or_an_overload(make_platform):
    platform = make_platform(**NEAR)
    platform.set(open_door=0)
    platform.wait(0.2)
    assert "door at landing 0 is open" in platform.call("go_to_landing", landing=1).reason
    platform.set(open_door=-1, load_kg=490)
    platform.wait(0.6)
    assert platform.call("go_to_landing", landing=1).reason.startswith("overload")
    assert platform.truth("unlocked_door") == 0
    platform.set(load_kg=460)
    platform.wait(0.6)
    go(platform, 1)


def test_an_overload_that_steps_on_as_it_starts_is_not_lifted(make_platform):
    platform = make_platform(**NEAR)
    platform.set(load_kg=600)
    assert platform.call("go_to_landing", landing=1).reason.startswith("overload")
    assert platform.height == pytest.approx(3, abs=0.001)


def test_after_a_fault_at_a_landing_its_door_still_unlocks(make_platform):
    platform = make_platform()
    platform.fault("emergency_stop")
    platform.wait(2)
    assert platform.truth("unlocked_door") == 0


@pytest.mark.parametrize("landing", [0, 2])
def test_the_sensitive_edge_stops_it_and_lets_it_back_away(make_platform, landing):
    platform = make_platform(twin__start_m=3.5, twin__load_kg=400, **NEAR)
    trip = cruise(platform, landing)
    platform.fault("sensitive_edge")
    assert platform.finish(trip).reason.startswith("edge_hit")
    assert platform.call("go_to_landing", landing=landing).result == "refused"
    hit_m = platform.height
    away = platform.call("go_to_landing", landing=2 - landing)
    assert away.reason.startswith("edge_pressed")  # since it has not come free
    assert 0.1 < abs(platform.height - hit_m) < 0.14
    platform.fault("sensitive_edge", False)
    platform.wait(0.02)
    go(platform, 1)


def test_the_edge_pressed_at_rest_blocks_both_ways(make_platform):
    platform = make_platform(twin__start_m=2)
    platform.fault("sensitive_edge")
    platform.wait(0.02)
    assert [platform.call("go_to_landing", landing=n).result for n in (0, 2)] == ["refused"] * 2
