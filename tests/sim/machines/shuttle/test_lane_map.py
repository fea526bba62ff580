"""Counting and compacting, and the map that the sensors give."""

import pytest

from tests.sim.machines.shuttle.common import assert_stored, crank_first
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


@pytest.mark.parametrize(
    ("order", "length_m", "middle_m"),
    [("lifo", 2.5, 0.45), *accept(("lifo", 6.5, 0.45), ("lifo", 6.5, 0.9), ("fifo", 6.5, 4.5))],
)
def test_a_pallet_that_stands_near_a_station_is_counted_and_retrieved(
    make_example, order, length_m, middle_m
):
    shuttle = make_example(
        lane__order=order, lane__length_m=length_m, twin__pallet_positions_m=[middle_m]
    )
    shuttle.do("count")
    assert_stored(shuttle, [middle_m])
    shuttle.do("retrieve")
    assert shuttle.twin.forklift.taken_kg == [1000]


@crank_first
def test_the_map_is_unknown_until_the_sensors_have_seen_the_lane(make_small):
    shuttle = make_small(twin__pallet_positions_m=[0.6, 1.1, 1.68], twin__entry_pallet=True)
    assert shuttle.signal("pallet_count") is None
    shuttle.do("count")
    assert_stored(shuttle, [0.6, 1.1, 1.68])  # the first two touch


@pytest.mark.accept
def test_what_the_sensors_see_overrules_what_was_counted(make_example):
    shuttle = make_example(twin__pallets=4)
    shuttle.do("count")
    shuttle.set(pallets=1, entry_pallet=True)
    shuttle.do("store")
    assert_stored(shuttle, shuttle.places[2:])
    shuttle.set(pallets=3)
    shuttle.do("retrieve")
    assert_stored(shuttle, shuttle.places[2:])
    shuttle.set(pallet_positions_m=[3.5], entry_pallet=True)
    shuttle.do("store")
    assert_stored(shuttle, [1.55, 3.5])
    shuttle.set(pallets=0)
    shuttle.do("count")
    shuttle.set(pallets=3)
    shuttle.do("retrieve")
    assert_stored(shuttle, shuttle.places[2:])


@pytest.mark.slow
def test_it_compacts_towards_either_end(make_small):
    shuttle = make_small(twin__pallet_positions_m=[0.6, 1.7], twin__pallet_mass_kg=200)
    shuttle.do("compact")
    assert_stored(shuttle, shuttle.places[1:])
    shuttle.do("compact_to_entry")
    assert_stored(shuttle, shuttle.places[:2])
    shuttle.do("compact_to_entry")
    assert shuttle.signal("pallets_moved") == 0
    assert shuttle.call("store").reason == "lane full; compact would free 1 places"


@pytest.mark.accept
def test_it_compacts_pallets_that_stand_off_their_places(make_example):
    shuttle = make_example(twin__pallet_positions_m=[1.7, 3.33], twin__pallet_mass_kg=1500)
    shuttle.do("compact")
    assert_stored(shuttle, shuttle.places[2:])
    shuttle.do("compact_to_entry")
    assert_stored(shuttle, shuttle.places[:2])
    assert shuttle.call("store").reason == "lane full; compact would free 2 places"
