"""The linear axes and the table, one at a time, and homing."""

import numpy as np
import pytest

from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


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


@pytest.mark.parametrize("axis", ["y", "a", *accept("x")])
def test_feed_forward_gives_most_of_the_torque(make_mill, axis):
    mill = make_mill(axis)
    call = mill.start("move_to", **{"a_deg": 3} if axis == "a" else {f"{axis}_mm": 150})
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
