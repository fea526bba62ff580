"""Faults of one axis, and of the whole machine."""

import pytest

from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(10)


def moving_three_axes(mill):
    mill.start("move_to", x_mm=900, y_mm=900, z_mm=900)
    mill.wait(1)


@pytest.mark.parametrize(
    ("fault", "alarm"),
    [
        ("x.jam", "x.encoders_disagree"),
        ("x.scale_frozen", "x.encoders_disagree"),
        ("x.drive_silent", "node_lost"),
        ("io_silent", "node_lost"),
        ("emergency_stop", "emergency_stop"),
        *accept(("bus_off", "bus_fault")),
    ],
)
def test_a_fault_stops_every_axis_and_a_reset_brings_them_back(make_mill, fault, alarm):
    mill = make_mill("x y z", after=moving_three_axes)
    mill.fault(fault)
    assert (mill.finish(mill.started).result, mill.active()[0]) == ("failed", alarm)
    mill.wait(0.5)
    assert [axis.speed for axis in mill.axes.values()] == pytest.approx([0, 0, 0], abs=0.01)
    assert max(map(mill.at, mill.axes)) < 200
    mill.fault(fault, False)
    mill.do_each("reset", "enable", "home")
    mill.do("move_to", x_mm=150, y_mm=150, z_mm=150)
    assert list(map(mill.at, mill.axes)) == pytest.approx([150] * 3, abs=0.006)


def test_a_frozen_scale_is_not_chased_and_its_position_goes_bad(make_mill):
    mill = make_mill("y", twin__y__start_mm=100)
    mill.fault("y.scale_frozen")
    mill.call("y.jog", speed_mm_s=-0.5, hold_s=0)
    mill.wait(2)
    assert (mill.active(), mill.signal("y.position_mm")) == (["y.encoders_disagree"], None)
    assert mill.at("y") > 99.5
