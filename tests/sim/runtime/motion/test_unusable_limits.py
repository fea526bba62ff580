"""A limit of zero, or the like, ends a command with a reason and never breaks the control code."""

import math

import pytest

from runtime.base.errors import Refused

BAD = [0.0, -1.0, math.nan, 1e-300]


def test_an_axis_refuses_an_unusable_speed_and_stands(worm):
    for speed in BAD:
        with pytest.raises(Refused, match="the speed limit is"):
            worm.machine.mechanism.axis.move_to(10, speed)
    assert worm.drift(0.3) < 0.001


def test_a_speed_limit_that_falls_to_zero_under_way_fails_the_command_and_stops(make_mill):
    mill = make_mill(only="x")
    call = mill.start("move_to", x_mm=300, feed_mm_s=20)
    mill.until(lambda: mill.machine.mechanism.feeds["x"].axis.trajectory.speed)
    mill.machine.mechanism.set_override(0)
    call = mill.finish(call)
    assert (call.result, mill.signal("state")) == ("failed", "ready")
    assert "the speed limit is 0" in call.reason


def test_a_way_so_short_that_its_feed_rounds_to_zero_is_done(make_mill):
    mill = make_mill(only="x")
    mill.do("move_to", x_mm=0)
    mill.do("move_to", x_mm=5e-324, feed_mm_s=0.01)
    assert mill.signal("state") == "ready"
