"""What the shuttle's test files share."""

import pytest

from tests.support.rig import accept

both_shuttles = pytest.mark.parametrize("example", ["shuttle", "shuttle_crank"])
crank_first = pytest.mark.parametrize("example", ["shuttle_crank", *accept("shuttle")])
clutches_only = pytest.mark.parametrize("example", ["shuttle"])


def assert_stored(shuttle, places):
    assert shuttle.pallets == pytest.approx(places, abs=0.01)
    assert shuttle.mapped == pytest.approx(shuttle.pallets, abs=0.01)
    assert shuttle.signal("pallet_count") == len(places)


def assert_known_state(shuttle, pallets):
    """The deck is down at the entry, no pallet is lost or off a place, and the map is true."""
    assert shuttle.position == pytest.approx(0, abs=0.005)
    assert shuttle.height_mm < 1
    assert shuttle.mapped == pytest.approx(shuttle.pallets, abs=0.01)
    assert len(shuttle.twin.lane.pallets) + len(shuttle.twin.forklift.taken_kg) == pallets
    for middle in shuttle.pallets:
        assert min(abs(middle - place) for place in shuttle.places) <= 0.01


def carrying_off(shuttle):
    """Start to store two pallets, and run until the first has left the entry."""
    shuttle.start("store_many", count=2)
    shuttle.until(lambda: shuttle.truth("carrying") and shuttle.position > 0.2)


def recover(shuttle):
    shuttle.do_each("reset", "enable", "recover")
