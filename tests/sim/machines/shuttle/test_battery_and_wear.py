"""The battery, the motor's heat, and what the shuttle learns of its wear."""

import pytest

from tests.sim.machines.shuttle.common import assert_stored, clutches_only
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


def test_a_job_that_might_not_return_is_refused(make_example):
    shuttle = make_example(lane__length_m=2.5, twin__battery_percent=10.5, twin__entry_pallet=True)
    assert shuttle.alarms() == [f"{shuttle.name}.battery_low"]
    assert "battery too low" in shuttle.call("store_many", count=8).reason
    shuttle.do("store")
    assert shuttle.truth("battery_percent") > 10
    shuttle.set(battery_percent=5)
    shuttle.wait(0.02)
    assert shuttle.call("retrieve").result == "refused"
    shuttle.do("recover")


def test_one_pack_lasts_half_as_long(make_example):
    left_s = []
    for packs in (1, 2):
        shuttle = make_example(battery__packs=packs)
        shuttle.wait(1)
        left_s.append(shuttle.signal("battery_time_left_s"))
    assert left_s[1] == pytest.approx(2 * left_s[0], rel=0.02)


@clutches_only
@pytest.mark.slow
def test_a_hot_motor_rests_before_the_next_pallet(make_small):
    shuttle = make_small(
        motor__heat_time_s=33,
        twin__entry_queue_kg=[1500] * 2,
        twin__pallets=1,
        twin__friction_scale=1.2,
    )
    job, steps, hottest = shuttle.start("store_many", count=2), set(), 0
    while job.result == "running":
        shuttle.wait(0.2)
        steps.add(shuttle.signal("step"))
        hottest = max(hottest, shuttle.truth("motor_heat_percent"))
    assert (job.result, "cooling" in steps) == ("done", True), job.reason
    assert shuttle.signal("motor_heat_percent") == pytest.approx(
        shuttle.truth("motor_heat_percent"), abs=15
    )
    assert hottest < 110


@clutches_only
def test_a_motor_that_gets_too_hot_is_stopped(make_small):
    shuttle = make_small(twin__entry_pallet=True, twin__pallet_mass_kg=1500)
    shuttle.machine.mechanism.heat[""].share = 1.09  # a job would wait for it to cool
    assert shuttle.call("lift_up").reason.startswith("motor_hot")


@pytest.mark.parametrize(("pack_ah", "masses"), [(1.6, [1400]), *accept((4, [1400, 600, 1100]))])
@pytest.mark.slow
def test_wear_is_learned_from_ordinary_jobs(make_example, pack_ah, masses):
    shuttle = make_example(
        lane__length_m=12,
        battery__packs=1,
        battery__pack_ah=pack_ah,
        twin__battery_capacity_ah=0.825 * pack_ah,
        twin__wheel_diameter_mm=116.5,
        twin__friction_scale=1.3,
        twin__clutch_closing_ms=120,
        twin__travel_clutch_slip_percent=1.0,
        twin__lift_clutch_slip_percent=1.5,
        twin__entry_queue_kg=masses,
    )
    shuttle.do("store_many", count=len(masses))
    assert_stored(shuttle, shuttle.places[-len(masses) :])
    for name, within in (
        ("wheel_diameter_mm", 0.2),
        ("lift_efficiency_percent", 2),
        ("battery_capacity_ah", 0.0375 * pack_ah),
    ):
        assert shuttle.signal(name) == pytest.approx(shuttle.truth(name), abs=within)
    for side in shuttle.mechanism.clutches:
        name = f"{side}_clutch"
        assert shuttle.signal(f"{name}.engagements") == shuttle.truth(f"{name}.engagements")
        assert shuttle.signal(f"{name}.engagement_time_ms") == pytest.approx(120, abs=4)
        assert shuttle.signal(f"{name}.slip_percent") == pytest.approx(
            1.0 if side == "travel" else 1.5, abs=0.3
        )
