"""Telling a request that was held up from a client whose clock is off."""

import numpy as np
import pytest

from hmi.asyncua_adapter.lateness import Lateness


def test_a_clock_that_is_wrong_drifts_stands_or_is_set_back_is_no_delay():
    for stamp_at in (lambda t: t - 7200, lambda t: 0.9999 * t, lambda _: 0.0, int):
        lateness = Lateness()
        assert not any(lateness.of(stamp_at(now), now) for now in np.arange(0, 1e5, 9.7))
    lateness = Lateness()
    burst = [
        lateness.of(stamp, now) for stamp, now in ((0, 0), (1, 30), (2, 30), (29, 30), (31, 31))
    ]
    assert burst == pytest.approx([0, 29, 28, 0, 0], abs=0.1)
    assert [bool(lateness.of(now - 3600, now)) for now in (40, 41, 43, 44)] == [
        True,
        True,
        False,
        False,
    ]
