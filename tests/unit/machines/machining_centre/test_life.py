"""The fatigue of nuts and bearings."""

import pytest

from machines.machining_centre.life import Fatigue
from tests.support.rig import mill_plant


def test_preload_wears_a_nut_that_carries_nothing_and_each_side_has_its_own_life():
    fatigue = Fatigue(mill_plant("z").machines["mill1"].linear["z"])
    fatigue.take([0, -20_000], 10e6)
    assert fatigue.used["nut"] == pytest.approx((2.8 / 93) ** 3)
    assert fatigue.used["second_nut"] == pytest.approx((20 / 93) ** 3)
    assert fatigue.used["bearing"] == 0
