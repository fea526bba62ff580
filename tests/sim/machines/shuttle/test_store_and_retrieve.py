"""The shuttle's jobs. `make accept` prints the manual's figures."""

import random

import pytest

from tests.sim.machines.shuttle.common import assert_stored, clutches_only
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


def fill_and_empty(shuttle, order, seed):
    """Return the worst error of place, and that of mass as a share of what is allowed."""
    rng, places = random.Random(seed), shuttle.places
    masses = [100, 1500, *(round(rng.uniform(100, 1500)) for _ in places[2:])]
    weighed = []
    for number, mass in enumerate(masses, 1):
        shuttle.set(entry_pallet=True, pallet_mass_kg=mass)
        shuttle.do("store")
        assert_stored(shuttle, places[-number:])
        weighed.append((shuttle.signal("load_kg"), mass))
    off_m = max(abs(true - place) for true, place in zip(shuttle.pallets, places, strict=True))
    full = shuttle.call("store")
    assert (full.result, full.reason, shuttle.alarms()) == ("failed", "lane full", [])
    leaving = masses if order == "fifo" else masses[::-1]
    for mass in leaving:
        shuttle.do("retrieve")
        weighed.append((shuttle.signal("load_kg"), mass))
    empty = shuttle.call("retrieve")
    assert (empty.result, empty.reason, shuttle.alarms()) == ("failed", "lane empty", [])
    assert shuttle.twin.forklift.taken_kg == leaving
    assert all(abs(found - mass) <= max(0.05 * mass, 25) for found, mass in weighed)
    return off_m, max(abs(found - mass) for found, mass in weighed)


@pytest.mark.accept
@pytest.mark.parametrize(("order", "length_m"), [("lifo", 26.25), ("fifo", 27.5)])
def test_a_lane_of_twenty_is_filled_and_emptied(make_example, order, length_m):
    shuttle = make_example(
        lane__order=order, lane__length_m=length_m, seed=len(order) + int(length_m)
    )
    assert len(shuttle.places) == 20
    off_m, off_kg = fill_and_empty(shuttle, order, 1)
    print(f"\n{shuttle.name} {order}: within {1000 * off_m:.0f} mm and {off_kg:.0f} kg")


@pytest.mark.accept
@pytest.mark.parametrize("order", ["lifo", "fifo"])
def test_a_lane_of_four_is_filled_and_emptied(make_example, order):
    fill_and_empty(make_example(lane__order=order, seed=2), order, 2)


@pytest.mark.slow
def test_a_lane_of_two_is_filled_and_emptied_first_in_first_out(make_small):
    fill_and_empty(make_small(lane__order="fifo", seed=2), "fifo", 2)


@pytest.mark.slow
def test_several_are_stored_and_retrieved_as_the_forklift_keeps_up(make_small):
    shuttle = make_small(twin__pallets=1, twin__entry_queue_kg=[400], lane__forklift_wait_s=5)
    job = shuttle.call("store_many", count=2)
    assert (job.result, job.reason) == ("failed", "no pallet at the entry, after 1 moved")
    assert_stored(shuttle, shuttle.places[1:])
    shuttle.set(forklift_delay_s=4.5)
    shuttle.do("retrieve_many", count=2)
    assert shuttle.twin.forklift.taken_kg == [400]
    assert shuttle.truth("entry_pallet")


ONE_TO_FETCH = {"twin__pallets": 1, "twin__pallet_mass_kg": 200, "lane__forklift_wait_s": 0.5}


def waiting_short_of_a_blocked_entry(shuttle):
    shuttle.start("retrieve")
    shuttle.until(lambda: shuttle.truth("carrying"))
    shuttle.set(entry_pallet=True)
    shuttle.until(lambda: shuttle.position < shuttle.places[0] + 0.002)
    shuttle.wait(0.3)


def test_a_pallet_that_blocks_the_entry_is_not_hit(make_small):
    shuttle = make_small(**ONE_TO_FETCH, after=waiting_short_of_a_blocked_entry)
    assert shuttle.finish(shuttle.started).reason == "the entry is occupied"
    assert_stored(shuttle, shuttle.places[:1])


def test_it_delivers_once_the_entry_is_free_again(make_small):
    shuttle = make_small(**ONE_TO_FETCH, after=waiting_short_of_a_blocked_entry)
    shuttle.set(entry_pallet=False)
    shuttle.until(lambda: shuttle.twin.forklift.taken_kg == [200], 10)


def test_depth_and_gap_are_settings_and_the_first_job_completes_the_map(make_small):
    shuttle = make_small(lane__gap_m=0.1, twin__pallets=1, twin__entry_queue_kg=[200])
    assert shuttle.signal("pallet_count") is None
    shuttle.do("store")
    assert_stored(shuttle, [1.1, 1.7])


@clutches_only
@pytest.mark.parametrize("idle_s", [3.6, *accept(3.4, 4.5)])
def test_the_forklift_leaves_its_offer_to_a_shuttle_that_has_begun(make_small, idle_s):
    """It would take the pallet back at 4 s, during the changeover, and bring the next at 5 s."""
    shuttle = make_small(twin__entry_pallet=True, twin__forklift_offers_s=1)
    shuttle.until(lambda: not shuttle.twin.forklift.at_entry)
    shuttle.until(lambda: shuttle.twin.forklift.at_entry)
    shuttle.wait(idle_s)
    shuttle.do("store")
    assert_stored(shuttle, shuttle.places[-1:])
