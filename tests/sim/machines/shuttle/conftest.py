from functools import partial

import pytest

from tests.support.rig import Shuttle, accept

SMALL = {
    "lane__pallet_depth_m": 0.5,
    "lane__sensor_spacing_m": 0.42,
    "lane__length_m": 2.2,
    "travel__empty_acceleration_m_s2": 1,
    "travel__loaded_acceleration_m_s2": 0.39,
    "travel__jerk_m_s3": 10,
}
SHORT_JACKS = {"jacks__stroke_mm": 30, "lift__clearance_mm": 7}


@pytest.fixture(params=["shuttle", *accept("shuttle_crank")])
def example(request):
    """The marks in common.py choose otherwise."""
    return request.param


@pytest.fixture
def make_example(make, example):
    """The example as it is, in a lane of four places."""
    return partial(make, Shuttle, example, lane__length_m=6.5)


@pytest.fixture
def make_small(make, example):
    """A brisk shuttle under small pallets, whose places are at 0.6, 1.15 and 1.7 m."""
    return partial(make, Shuttle, example, **SMALL, **SHORT_JACKS if example == "shuttle" else {})
