"""Moves of several axes on one line. `make accept` prints the manual's figures."""

import random

import numpy as np
import pytest
import ruckig

from tests.support.rig import CYCLE_S, accept, at_cycle

LINEAR = ("x", "y", "z", "z1")
# From the example: the highest target that is tried, and the speed, which is reached in 0.5 s.
REACH = {"x_mm": 1500, "y_mm": 1200, "z_mm": 1200, "z1_mm": 700, "a_deg": 12, "b_deg": 170}
SPEEDS = np.array([166.67, *[1000 / 6] * 3, 1.5, 36])


def shortest_s(distances):
    """What no move of these axes can beat, on a straight line or off it."""
    given = ruckig.InputParameter(6)
    given.target_position = list(distances)
    given.max_velocity, given.max_acceleration = list(SPEEDS), list(SPEEDS / 0.4)
    given.max_jerk = list(SPEEDS / 0.4 / 0.1)
    profile = ruckig.Trajectory(6)
    ruckig.Ruckig(6).calculate(given, profile)
    return profile.duration


def trace(mill, call, names):
    rows = [[mill.at(name) for name in names]]
    while call.result == "running":
        mill.step()
        rows.append([mill.at(name) for name in names])
    return np.array(rows)


def off_line(points, start, end):
    way = (end - start) / np.linalg.norm(end - start)
    points = points - start
    return np.linalg.norm(points - np.outer(points @ way, way), axis=1).max()


@pytest.mark.parametrize(
    ("seed", "moves", "reach"), [(1, 1, 0.4), *accept(*((n, 20, 1) for n in range(2, 7)))]
)
@pytest.mark.slow
def test_a_six_axis_move_keeps_to_its_line_and_loses_no_time(make_mill, seed, moves, reach):
    mill, rng = make_mill(seed=seed), random.Random(seed)
    worst_mm = slowest = 0
    for _ in range(moves):
        targets = {key: rng.uniform(0, reach * most) for key, most in REACH.items()}
        start = np.array([mill.signal(key.replace("_", ".setpoint_")) for key in REACH])
        end = np.array(list(targets.values()))
        points = trace(mill, call := mill.start("move_to", **targets), [*LINEAR, "a", "b"])
        assert call.result == "done", call.reason
        assert points[-1] == pytest.approx(end, abs=0.007)
        worst_mm = max(worst_mm, off_line(points[:, :4], start[:4], end[:4]))
        there = (abs(points - end) < 0.007).all(axis=1)
        slowest = max(slowest, (np.flatnonzero(~there)[-1] + 1) * CYCLE_S / shortest_s(end - start))
        halfway = (points[len(points) // 2] - start) / (end - start)
        assert np.ptp(halfway[abs(end - start) > 2]) < 0.005
    print(
        f"\n{moves} moves: {1000 * worst_mm:.1f} µm off the line, {slowest:.3f} times the optimum"
    )
    assert worst_mm < 0.02
    assert slowest <= 1.05


@at_cycle(10)
def test_a_stop_ramps_down_on_the_line_and_nothing_resumes(make_mill):
    mill = make_mill("x z")
    call = mill.start("move_to", x_mm=2000, z_mm=700)
    mill.wait(1)
    mill.start("stop")
    points = trace(mill, call, ["x", "z"])
    assert call.result == "aborted"
    assert off_line(points, np.zeros(2), np.array([2000, 700])) < 0.02
    mill.wait(1)
    assert mill.at("x") == pytest.approx(points[-1][0], abs=0.02)


@at_cycle(20)
@pytest.mark.slow
def test_the_feed_is_along_the_path_and_the_override_scales_it_at_any_time(make_mill):
    mill = make_mill("x z")

    def speed_after(percent):
        mill.start("set_override", override_percent=percent)
        mill.wait(0.8)
        return np.hypot(mill.truth("x.speed_mm_s"), mill.truth("z.speed_mm_s"))

    mill.do("set_override", override_percent=50)
    call = mill.start("move_to", x_mm=240, z_mm=180, feed_mm_s=100)
    assert [speed_after(p) for p in (50, 150, 1)] == pytest.approx([50, 150, 1], rel=0.02)
    mill.wait(18)  # far longer than the move was given
    speed_after(100)
    assert mill.finish(call).result == "done"
    mill.start("move_to", x_mm=2000)
    assert speed_after(150) == pytest.approx(166.67, rel=0.01)


@at_cycle(20)
def test_the_feed_falls_as_the_spindles_load_rises_and_recovers(make_mill):
    mill = make_mill("x")
    call = mill.start("move_to", x_mm=200, feed_mm_s=20)

    def cut(section_mm2):
        mill.set(cut_section_mm2=section_mm2)
        mill.wait(3)
        return mill.truth("x.speed_mm_s"), mill.truth("spindle_load_percent")

    assert cut(100)[0] == pytest.approx(20, rel=0.01)
    speed, load = cut(400)
    assert (speed < 10, load) == (True, pytest.approx(80, abs=3))
    assert cut(100)[0] == pytest.approx(20, rel=0.01)
    mill.set(cut_section_mm2=5000)
    assert "spindle_overload" in mill.finish(call).reason
