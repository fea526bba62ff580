"""A dry screw and a worn nut."""

import pytest

from tests.sim.machines.screw_platform.common import NEAR, cruise, go
from tests.support.rig import accept, at_cycle


def test_a_screw_that_is_dry_from_the_start_is_named_so(make_platform):
    platform = make_platform(twin__friction=0.4, twin__load_kg=100)
    assert platform.call("go_to_landing", landing=1).reason.startswith("dry_nut")


@pytest.mark.parametrize(("landings_m", "zones"), [([3.5, 3.75, 4], 2), *accept(([2, 3, 4], 4))])
@pytest.mark.slow
def test_a_dry_zone_is_named_and_lubrication_runs_mend_it(make_platform, landings_m, zones):
    platform = make_platform(
        landings_m=landings_m,
        zones=zones,
        twin__start_m=landings_m[1],
        twin__friction=0.12,
        twin__dry_zones=[0] * (zones - 1) + [0.13],
    )
    go(platform, 2)
    assert platform.active() == ["zone_dry"]
    assert f"zone {zones - 1}" in platform.signal("first_alarm_text")
    lowest = 4
    for _ in range(3):
        run = platform.start("lubricate")
        while run.result == "running":
            platform.wait(0.1)
            lowest = min(lowest, platform.height)
    assert (run.result, platform.active()) == ("done", [])
    assert (lowest, platform.height) == pytest.approx((landings_m[0], 4), abs=0.002)


@at_cycle(20)
def test_a_worn_nut_warns_and_then_allows_one_last_descent(make_platform):
    platform = make_platform(twin__start_m=3.5, twin__nut_gap_mm=0.8, **NEAR)
    assert platform.active() == ["nut_worn"]
    trip = cruise(platform)
    platform.set(nut_gap_mm=0)
    assert platform.finish(trip).reason.startswith("safety_nut_carries")
    assert platform.call("go_to_landing", landing=2).result == "refused"
    go(platform, 1)
    platform.step()
    assert platform.call("go_to_landing", landing=0).reason.startswith("out_of_service")
    platform.restart_control(platform.learned())
    platform.do("enable")
    assert platform.call("go_to_landing", landing=0).reason.startswith("out_of_service")
    platform.set(nut_gap_mm=3)
    platform.wait(1)
    go(platform, 0)


@at_cycle(20)
def test_letting_go_at_a_landing_ends_the_last_descent_too(make_platform):
    platform = make_platform(twin__start_m=4, twin__nut_gap_mm=0, **NEAR)
    platform.hold("platform_1")
    platform.until(lambda: platform.height < 3.54)
    platform.hold()
    platform.wait(2)
    assert platform.call("lower").reason.startswith("out_of_service")
