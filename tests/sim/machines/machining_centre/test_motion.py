"""The machining centre's moves. `make accept` prints the manual's figures."""

import random

import numpy as np
import pytest
import ruckig

from tests.support.rig import CYCLE_S, accept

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


@pytest.mark.parametrize(("seed", "moves"), [(1, 2), *accept(*((n, 20) for n in range(2, 7)))])
def test_a_six_axis_move_keeps_to_its_line_and_loses_no_time(make_mill, seed, moves):
    mill, rng = make_mill(seed=seed), random.Random(seed)
    worst_mm = slowest = 0
    for _ in range(moves):
        targets = {key: rng.uniform(0, most) for key, most in REACH.items()}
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


def test_the_feed_is_along_the_path_and_the_override_scales_it_at_any_time(make_mill):
    mill = make_mill("x z")

    def speed_after(percent):
        mill.start("set_override", override_percent=percent)
        mill.wait(0.8)
        return np.hypot(mill.truth("x.speed_mm_s"), mill.truth("z.speed_mm_s"))

    mill.do("set_override", override_percent=50)
    call = mill.start("move_to", x_mm=400, z_mm=300, feed_mm_s=100)
    assert [speed_after(p) for p in (50, 150, 1)] == pytest.approx([50, 150, 1], rel=0.02)
    mill.wait(30)  # far longer than the move was given
    speed_after(100)
    assert mill.finish(call).result == "done"
    mill.start("move_to", x_mm=2000)
    assert speed_after(150) == pytest.approx(166.67, rel=0.01)


def test_a_single_axis_takes_a_new_target_but_a_busy_machine_refuses_the_rest(make_mill):
    mill = make_mill("x z")
    first = mill.start("x.move_to", position_mm=900)
    mill.wait(1)
    assert "busy" in mill.call("z.move_to", position_mm=5).reason
    mill.do("x.move_to", position_mm=40)
    assert (first.result, mill.at("x")) == ("aborted", pytest.approx(40, abs=0.006))
    assert "at least one of x_mm, z_mm" in mill.call("move_to").reason
    assert "0 to 3000" in mill.call("move_to", x_mm=3001).reason
    mill.do("move_to", x_mm=40)


def test_a_jog_ends_with_its_hold_or_at_the_soft_limit(make_mill):
    mill = make_mill("z1", z1__max_mm=200)
    assert mill.call("z1.jog", speed_mm_s=50, hold_s=1).result == "aborted"
    assert 50 < mill.at("z1") < 75
    mill.do("z1.jog", speed_mm_s=150)
    assert mill.at("z1") == pytest.approx(200, abs=0.006)
    assert "soft limit" in mill.call("z1.jog", speed_mm_s=1).reason


def test_a_limit_switch_blocks_one_direction_of_its_own_axis(make_mill):
    mill = make_mill("x z", ["z.scale"], home=False, twin__z__start_mm=-8, twin__x__start_mm=50)
    assert "z.negative_limit" in mill.call("z.jog", speed_mm_s=-5).reason
    mill.call("x.jog", speed_mm_s=-20, hold_s=0.5)
    mill.call("z.jog", speed_mm_s=20, hold_s=0.5)
    assert (mill.at("x") < 45, mill.at("z") > 0, mill.active()) == (True, True, [])


def test_the_table_turns_without_end_by_the_shortest_way(make_mill):
    mill = make_mill("b", b__max_speed_deg_s=36)
    mill.do("move_to", b_deg=350)
    assert mill.axes["b"].travel == pytest.approx(-10, abs=0.006)
    for target in (230, 110, -10):
        mill.do("b.move_to", position_deg=target)
    assert mill.axes["b"].travel == pytest.approx(-370, abs=0.006)
    assert mill.signal("b.position_deg") == pytest.approx(350, abs=0.002)


def test_the_screws_critical_speed_caps_the_rapid(make_mill):
    mill = make_mill("x", x__screw__length_mm=5000, x__screw__span_mm=4400)
    mill.start("move_to", x_mm=1000)
    mill.wait(1)
    assert mill.truth("x.speed_mm_s") == pytest.approx(15.1e7 * 74 / 4400**2 / 6, rel=0.01)


@pytest.mark.parametrize("axis", ["x", "y", "a"])
def test_feed_forward_gives_most_of_the_torque(make_mill, axis):
    mill = make_mill(axis)
    call = mill.start("move_to", **{"a_deg": 9} if axis == "a" else {f"{axis}_mm": 150})
    drive, rows = mill.machine.mechanism.feeds[axis].axis.wiring.drive, []
    while call.result == "running":
        mill.step()
        rows.append((drive.feedforward_nm, mill.truth(f"{axis}.torque_nm")))
    sent, given = np.array(rows[:-2]).T[0], np.array(rows[2:]).T[1]
    assert np.linalg.norm(given - sent) < 0.2 * np.linalg.norm(given)


def test_axes_home_in_their_order_and_nothing_moves_to_a_target_before(make_mill):
    mill = make_mill("x z1 b", ["x.scale", "z1.scale"], home=False, twin__x__start_mm=60)
    assert "no reference for x, z1, b" in mill.call("move_to", x_mm=5).reason
    call, order = mill.start("home"), []
    while call.result == "running":
        mill.step()
        moving = [name for name, axis in mill.axes.items() if abs(axis.speed) > 1]
        assert len(moving) <= 1
        order += moving
    assert list(dict.fromkeys(order)) == ["z1", "x", "b"]
    mill.do("move_to", x_mm=30, z1_mm=30, b_deg=10)
    assert [mill.at(name) for name in mill.axes] == pytest.approx([30, 30, 10], abs=0.01)


def test_one_homing_failure_stops_all(make_mill):
    order = [["a", "b"], ["z1"]]
    mill = make_mill("z1 a b", ["z1.scale"], home=False, homing_order=order, twin__a__start_deg=20)
    mill.fault("b.home_switch_stuck")
    call = mill.call("home")
    assert (call.result, mill.active()) == ("failed", ["b.homing_failed"])
    assert mill.at("a") > 10
    assert abs(mill.at("z1")) < 0.01
    assert not any(side.drive.has_torque for axis in mill.axes.values() for side in axis.sides)


def test_the_tilt_follows_its_linkage_and_parks_on_its_brakes(make_mill):
    mill = make_mill("a")
    call, most_nm = mill.start("move_to", a_deg=45), 0
    mill.wait(1)
    while mill.at("a") < 44.5:
        assert mill.truth("a.speed_deg_s") == pytest.approx(1.5, rel=0.02)
        most_nm = max(most_nm, mill.truth("a.torque_nm"))
        mill.wait(0.1)
    assert mill.finish(call).result == "done"
    assert mill.axes["a"].travel == pytest.approx(596, abs=0.3)
    assert 24 < most_nm < 33
    before = mill.at("a")
    mill.wait(3)
    assert (mill.signal("a.parked"), mill.signal("state")) == (True, "ready")
    assert (mill.truth("a.brake_closed"), mill.truth("a.torque_nm")) == (True, 0)
    assert mill.at("a") == pytest.approx(before, abs=0.002)
    mill.do("move_to", a_deg=44)
    assert mill.at("a") == pytest.approx(44, abs=0.02)


def test_the_tilt_refuses_or_ends_what_would_overheat_its_motors(make_mill):
    hard = {"a__mass_kg": 30_000, "a__min_deg": 40, "a__home_deg": 40.3}
    mill = make_mill("a", a__motor__thermal_time_s=10, **hard)
    mill.do("set_override", override_percent=10)
    assert "would overheat" in mill.call("move_to", a_deg=45).reason
    mill.do("set_override", override_percent=100)
    call = mill.start("move_to", a_deg=43)
    mill.start("set_override", override_percent=1)
    assert "a.motor_overheated" in mill.finish(call).reason
    assert mill.truth("a.brake_closed")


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


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [
        ("x.jam", "x.encoders_disagree"),
        ("x.scale_frozen", "x.encoders_disagree"),
        ("x.drive_silent", "node_lost"),
        ("io_silent", "node_lost"),
        ("emergency_stop", "emergency_stop"),
        ("bus_off", "bus_fault"),
    ],
)
def test_a_fault_stops_every_axis_and_a_reset_brings_them_back(make_mill, fault, alarm):
    mill = make_mill("x y z")
    call = mill.start("move_to", x_mm=900, y_mm=900, z_mm=900)
    mill.wait(1)
    mill.fault(fault)
    assert (mill.finish(call).result, mill.active()[0]) == ("failed", alarm)
    mill.wait(0.5)
    assert [axis.speed for axis in mill.axes.values()] == pytest.approx([0, 0, 0], abs=0.01)
    assert max(map(mill.at, mill.axes)) < 200
    mill.fault(fault, False)
    for command in ("reset", "enable", "home"):
        mill.do(command)
    mill.do("move_to", x_mm=150, y_mm=150, z_mm=150)
    assert list(map(mill.at, mill.axes)) == pytest.approx([150] * 3, abs=0.006)


def test_a_frozen_scale_is_not_chased_and_its_position_goes_bad(make_mill):
    mill = make_mill("y", twin__y__start_mm=100)
    mill.fault("y.scale_frozen")
    mill.call("y.jog", speed_mm_s=-0.5, hold_s=0)
    mill.wait(2)
    assert (mill.active(), mill.signal("y.position_mm")) == (["y.encoders_disagree"], None)
    assert mill.at("y") > 99.5


def test_a_stop_while_the_tilt_wakes_leaves_it_awake_until_it_parks_again(make_mill):
    mill = make_mill("a", a__min_deg=36, a__home_deg=36.3)
    mill.wait(3)
    mill.start("move_to", a_deg=40)
    mill.wait(0.05)
    mill.do("stop")
    for parked in (False, True):
        mill.wait(1.5)
        assert mill.signal("a.parked") == mill.truth("a.brake_closed") == parked
