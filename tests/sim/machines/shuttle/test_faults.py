"""Faults of the shuttle's clutches and sensors, and of its lane."""

import pytest

from machines.shuttle.twin_truth import CLUTCH_FAULTS
from tests.sim.machines.shuttle.common import (
    assert_known_state,
    carrying_off,
    clutches_only,
    crank_first,
    recover,
)
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


def assert_named(shuttle, job, fault):
    shuttle.fault(fault)
    assert shuttle.finish(job).result == "failed"
    assert shuttle.signal("first_alarm") == fault, job.reason
    shuttle.wait(0.5)
    assert shuttle.take_violations() == []


@clutches_only
@pytest.mark.parametrize("fault", CLUTCH_FAULTS)
def test_each_clutch_fault_is_named_before_it_does_damage(make_small, fault):
    shuttle = make_small(twin__entry_queue_kg=[1200, 1200], after=carrying_off)
    assert_named(shuttle, shuttle.started, fault)


@pytest.mark.accept
@clutches_only
@pytest.mark.parametrize("moment_s", [9.5, *range(22)])
@pytest.mark.parametrize("fault", CLUTCH_FAULTS)
def test_each_clutch_fault_is_named_whenever_it_comes(make_example, fault, moment_s):
    shuttle = make_example(
        twin__pallets=2, twin__entry_queue_kg=[1200, 1200], twin__pallet_mass_kg=1200
    )
    job = shuttle.start("store_many", count=2)
    shuttle.wait(moment_s)
    assert_named(shuttle, job, fault)


@clutches_only
@pytest.mark.parametrize(
    "fault",
    [
        "travel_clutch_sticks",
        *accept("travel_clutch_drags", "lift_clutch_sticks", "lift_clutch_drags"),
    ],
)
def test_a_clutch_that_is_still_faulty_is_named_again_after_a_reset(make_small, fault):
    shuttle = make_small(twin__entry_pallet=True)
    shuttle.fault(fault)
    assert shuttle.call("store").reason.startswith(fault)
    shuttle.do("reset")
    shuttle.do("enable")
    assert shuttle.call("recover").reason.startswith(fault)
    shuttle.fault(fault, False)
    recover(shuttle)
    assert_known_state(shuttle, 1)


@pytest.mark.parametrize(
    ("fault", "when", "alarms"),
    [
        ("wheel_slip", lambda s: True, {"wheel_slip"}),
        ("distance_frozen", lambda s: s.position > 0.5, {"wheel_slip"}),
        ("height_frozen", lambda s: s.height_mm > 20, {"lift_mismatch", "lift_clutch_slips"}),
        ("rolling", lambda s: s.height_mm > 3, {"rolling"}),
        ("look_ahead_broken", lambda s: s.position > 0.5, {"look_ahead_broken"}),
        ("node_silent", lambda s: s.position > 0.5, {"node_lost"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_faults_stop_it_and_it_recovers(make_small, fault, when, alarms):
    shuttle = make_small(twin__entry_pallet=True)
    job = shuttle.start("store")
    shuttle.until(lambda: when(shuttle))
    shuttle.fault(fault)
    assert shuttle.finish(job).result == "failed"
    assert shuttle.signal("first_alarm") in alarms, job.reason
    shuttle.wait(1.5)
    shuttle.fault(fault, False)
    shuttle.wait(0.5)
    recover(shuttle)
    assert_known_state(shuttle, 1)


@pytest.mark.parametrize(
    ("command", "from_mm"),
    [("lift_up", -1), *accept(("lift_down", -1), ("lift_up", 0.9), ("lift_up", 25))],
)
def test_a_reset_does_not_let_it_travel_on_a_frozen_height_sensor(make_example, command, from_mm):
    shuttle = make_example(lane__length_m=2.5, twin__entry_pallet=True)
    if command == "lift_down":
        shuttle.do("lift_up")
    job = shuttle.start(command)
    shuttle.until(lambda: shuttle.height_mm > from_mm)
    shuttle.fault("height_frozen")
    assert shuttle.finish(job).result == "failed"
    for _ in range(2):
        shuttle.wait(1.5)
        shuttle.do("reset")
        shuttle.do("enable")
        assert "send recover" in shuttle.call("count").reason
        assert "send recover" in shuttle.call("jog", speed_m_s=0.1).reason
        assert shuttle.call("recover").result == "failed"
        assert shuttle.position == pytest.approx(0, abs=0.005)
    shuttle.fault("height_frozen", False)
    shuttle.wait(1.5)
    recover(shuttle)
    assert_known_state(shuttle, 1)
    assert shuttle.start("count").result == "running"


@crank_first
def test_a_height_sensor_that_froze_at_the_top_shows_as_the_deck_sets_off(make_example):
    shuttle = make_example(lane__length_m=4, twin__entry_pallet=True)
    shuttle.do("lift_up")
    shuttle.fault("height_frozen")
    assert shuttle.call("lift_down").reason.startswith(("lift_mismatch", "lift_clutch_slips"))
    shuttle.wait(1)
    assert shuttle.height_mm > 44


@crank_first
def test_a_pallet_that_appears_within_the_braking_distance_gets_a_quick_stop(make_example):
    shuttle = make_example(twin__entry_pallet=True, twin__pallet_mass_kg=1500)
    job = shuttle.start("store")
    shuttle.until(lambda: shuttle.position > 0.8)
    shuttle.set(pallet_positions_m=[shuttle.position + 1.2 + 0.3])
    assert shuttle.finish(job).reason.startswith("obstacle")
    assert 0 < shuttle.twin.lane.gap_m(shuttle.position, 1) < 0.3


@crank_first
@pytest.mark.parametrize("fault", ["wheel_slip", "drive_fault"])
def test_a_fault_of_the_wheels_or_their_drive_ends_an_empty_run(make_small, fault):
    shuttle = make_small()
    job = shuttle.start("count")
    shuttle.until(lambda: shuttle.position > 0.05)
    shuttle.fault(fault)
    assert fault in shuttle.finish(job).reason.partition(":")[0]
    shuttle.until(lambda: shuttle.truth("speed_m_s") == 0 and shuttle.truth("brake_closed"), 5)
