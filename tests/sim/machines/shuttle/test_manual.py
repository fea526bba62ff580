"""Jogging, lifting by hand, and pausing a job."""

import random

import pytest

from tests.sim.machines.shuttle.common import assert_stored, crank_first
from tests.support.rig import at_cycle

pytestmark = at_cycle(20)


def test_travel_stops_when_it_is_released(make_example):
    shuttle = make_example()
    assert shuttle.call("jog", speed_m_s=0.5, hold_s=1.5).result == "aborted"
    assert 0.45 < shuttle.position < 1.05
    shuttle.do("return_to_entry")
    assert shuttle.position == pytest.approx(0, abs=0.004)


def test_a_load_stops_short_of_the_next_pallet_and_the_end(make_small):
    shuttle = make_small(twin__entry_pallet=True, twin__pallet_positions_m=[1.2])
    shuttle.do("lift_up")
    shuttle.do("jog", speed_m_s=1)
    assert 0.015 < 1.2 - 0.5 - shuttle.twin.lane.on_deck.middle_m < 0.08
    shuttle.do("lift_down")
    shuttle.do("jog", speed_m_s=1)
    assert shuttle.position == pytest.approx(1.7, abs=0.004)


@crank_first
def test_it_does_not_travel_with_the_deck_part_way_or_raised_and_empty(make_example):
    shuttle = make_example()
    shuttle.call("lift_up", hold_s=1.5)
    assert 10 < shuttle.height_mm < 40
    assert "send recover" in shuttle.call("store").reason
    assert shuttle.call("jog", speed_m_s=0.2).result == "refused"
    shuttle.do("lift_up")
    assert shuttle.call("jog", speed_m_s=0.2).result == "refused"


@pytest.mark.parametrize("start_m", [0.3, 2.0, 2.8])
def test_it_does_not_lift_under_an_edge_or_under_two_pallets(make_example, start_m):
    shuttle = make_example(twin__pallet_positions_m=[0.925, 2.175, 3.425], twin__start_m=start_m)
    assert "not surely under" in shuttle.call("lift_up").reason


def store_with_pauses(shuttle, rng):
    job = shuttle.start("store")
    while shuttle.wait(rng.uniform(0.2, 4)) or job.result == "running":
        shuttle.do("pause")
        shuttle.wait(0.3)
        where = shuttle.position, shuttle.height_mm / 1000
        shuttle.wait(0.5)
        assert (shuttle.position, shuttle.height_mm / 1000) == pytest.approx(where, abs=0.0005)
        shuttle.do("resume")
    assert job.result == "done", job.reason
    assert_stored(shuttle, shuttle.places[1:])
    assert shuttle.signal("load_kg") == pytest.approx(1000, abs=25)
    assert shuttle.call("pause").result == "refused"


@pytest.mark.slow
def test_a_job_can_be_paused_and_resumed_anywhere(make_small):
    store_with_pauses(make_small(twin__entry_pallet=True, twin__pallets=1), random.Random(0))


@pytest.mark.accept
@pytest.mark.parametrize("seed", range(3))
def test_the_examples_store_can_be_paused_and_resumed_anywhere(make_example, seed):
    store_with_pauses(make_example(twin__entry_pallet=True, twin__pallets=2), random.Random(seed))


def test_a_pause_has_a_limit(make_example, monkeypatch):
    monkeypatch.setattr("machines.shuttle.control.LONGEST_PAUSE_S", 2)
    shuttle = make_example()
    job = shuttle.start("count")
    shuttle.do("pause")
    assert shuttle.finish(job).reason == "it was paused for more than 2 s"


@crank_first
def test_a_pallet_that_is_far_too_heavy_is_not_lifted_by_hand(make_example):
    shuttle = make_example(twin__entry_pallet=True, twin__pallet_mass_kg=3500)
    assert shuttle.call("lift_up").reason.startswith("overload: the pallet is far too heavy")
    assert shuttle.height_mm < 40
