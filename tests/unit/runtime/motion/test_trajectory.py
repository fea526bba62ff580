"""Trajectories and the take-up of backlash keep their limits."""

import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime.motion.spec import Limits
from runtime.motion.take_up import TakeUp
from runtime.motion.trajectory import Trajectory
from tests.support.properties import efforts, for_all
from tests.support.rig import CYCLE_S, accept


@efforts
def test_retargeting_never_breaks_a_limit_or_leaves_the_targets_range(effort):
    leg = st.tuples(st.none() | st.floats(-5, 5), st.floats(0.1, 15), st.integers(1, 90))

    @for_all(25 * effort, st.lists(leg))
    def _(legs):
        trajectory, positions = Trajectory(CYCLE_S), [0.0] * 4
        for target, speed, cycles in legs:
            if target is None:
                trajectory.stop()
            else:
                trajectory.move_to(target, Limits(speed, 100, 1500))
            for _ in range(cycles):
                trajectory.advance()
                positions.append(trajectory.position)
        for order, limit in enumerate((5, 15, 100, 1500)):
            assert np.abs(np.diff(positions, order)).max() / CYCLE_S**order <= limit * 1.0001


@pytest.mark.parametrize("moves", [60, *accept(300)])
def test_planning_again_on_the_way_never_makes_a_move_longer(moves):
    rng = random.Random(1)
    for _ in range(moves):
        limits = Limits(rng.uniform(200, 320), 1400, rng.uniform(4000, 20_000))
        trajectory, target = Trajectory(CYCLE_S), rng.choice((-1, 1)) * rng.uniform(20, 300)
        trajectory.move_to(target, limits)
        left_s = trajectory.duration_s
        while (left_s := left_s - CYCLE_S) > 0.01:
            trajectory.advance()
            trajectory.move_to(target, limits)
            assert trajectory.duration_s <= left_s + 0.005


@given(st.floats(-0.5, 0.5))
def test_the_take_up_never_overshoots(target):
    take_up, offsets = TakeUp(4.9, 127, 15_000, CYCLE_S), []
    take_up.target = target
    for _ in range(150):
        take_up.advance()
        offsets.append(abs(take_up.offset))
    assert max(offsets) <= abs(target)
    assert take_up.offset == pytest.approx(target, abs=1e-4)
    assert not take_up.moving
