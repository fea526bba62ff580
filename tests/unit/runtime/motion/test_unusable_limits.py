"""A trajectory refuses a limit of zero, or the like, and keeps the plan that it has."""

import math

import pytest

from runtime.base.errors import Refused
from runtime.motion.interpolation import LinearInterpolation
from runtime.motion.spec import Limits
from runtime.motion.trajectory import Trajectory
from tests.support.rig import CYCLE_S, example_plant

GOOD = {"speed": 15, "acceleration": 100, "jerk": 1500}
BAD = [0.0, -1.0, math.nan, 1e-300]


def cruising():
    trajectory = Trajectory(CYCLE_S)
    trajectory.move_to(50, Limits(**GOOD))
    for _ in range(100):
        trajectory.advance()
    return trajectory


def end_of(trajectory):
    for _ in range(2000):
        trajectory.advance()
    assert not trajectory.moving
    return trajectory.position


@pytest.mark.parametrize("value", BAD)
@pytest.mark.parametrize("name", GOOD)
def test_a_move_with_an_unusable_limit_is_refused_and_the_running_one_goes_on(name, value):
    trajectory = cruising()
    with pytest.raises(Refused, match=f"the {name} limit is {value:g}"):
        trajectory.move_to(10, Limits(**GOOD | {name: value}))
    assert end_of(trajectory) == 50


@pytest.mark.parametrize(("target", "speed"), [(math.nan, 15), (math.inf, 15), (1e300, 1e-9)])
def test_a_move_that_cannot_be_planned_is_refused(target, speed):
    trajectory = cruising()
    with pytest.raises(Refused):
        trajectory.move_to(target, Limits(**GOOD | {"speed": speed}))
    assert end_of(trajectory) == 50


@pytest.mark.parametrize("name", GOOD)
def test_a_stop_with_a_limit_of_zero_stops_within_those_of_the_move(name):
    trajectory, plain = cruising(), cruising()
    trajectory.stop(Limits(**GOOD | {name: 0.0}))
    plain.stop()
    assert end_of(trajectory) == end_of(plain) < 10


def test_a_line_refuses_a_speed_of_zero_and_keeps_the_one_it_has():
    line = LinearInterpolation(CYCLE_S)
    line.lay({"x": 0}, {"x": 5}, {"x": Limits(**GOOD)})
    line.run(10)
    with pytest.raises(Refused, match="the speed limit is 0"):
        line.run(0)
    assert (line.speed, end_of(line.path)) == (10, 5)


@pytest.mark.parametrize("x", [1, 5])
def test_a_line_takes_an_axis_that_has_no_way_to_go(x):
    line = LinearInterpolation(CYCLE_S)
    line.lay({"x": 1, "y": 2}, {"x": x, "y": 2}, dict.fromkeys("xy", Limits(**GOOD)))
    line.run(10)
    end_of(line.path)
    assert [(name, position) for name, position, *_ in line.advance()] == [("x", x), ("y", 2)]


@pytest.mark.parametrize("example", ["shuttle", "shuttle_crank"])
def test_a_worn_lift_has_a_speed_and_a_jerk_for_any_pallet(example):
    (settings,) = example_plant(example=example).machines.values()
    lift = settings.lift_model()
    for overload in (1, 2, 5, 50):
        limits = lift.starting_limits(overload * settings.rated_load_kg, 2.0)
        assert min(limits.speed, limits.jerk) > 0
