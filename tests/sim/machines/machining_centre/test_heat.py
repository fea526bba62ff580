"""What the machine does about a warm screw, its sensor and its coolant."""

import pytest

from tests.support.rig import at_cycle

pytestmark = at_cycle(20)


UNCOOLED = {"x__screw__bore_mm": 0}


def test_a_screw_that_is_found_warm_is_compensated_unless_that_is_off(make_mill):
    errors = {}
    for mode in ("none", "feedforward"):
        cold = {"twin__x__pitch_error_mm": 0, "x__compensation": mode, **UNCOOLED}
        mill = make_mill("x", ["x.scale"], twin__x__temperature_c=58, **cold)
        mill.do("move_to", x_mm=600)
        errors[mode] = mill.at("x") - 600
    assert errors["none"] == pytest.approx(12e-6 * 36 * 963, abs=0.02)
    assert abs(errors["feedforward"]) < 0.01


def test_the_scale_keeps_a_standing_axis_in_place_while_its_screw_changes(make_mill):
    mill = make_mill("x", twin__x__start_mm=2500)
    mill.do("move_to", x_mm=2600)
    for temperature_c in (50, 30):
        mill.set(x={"temperature_c": temperature_c})
        mill.wait(4)
        assert mill.at("x") == pytest.approx(2600, abs=0.005)
        assert mill.signal("x.temperature_c") == pytest.approx(temperature_c, abs=0.5)


def test_the_valve_follows_the_temperature_and_lost_flow_is_noticed(make_mill):
    mill = make_mill("x", enable=False)
    mill.wait(2)
    assert not mill.truth("coolant_flowing")
    mill.set(x={"temperature_c": 50})
    mill.until(lambda: mill.truth("x.temperature_c") < 49.8, 20)
    assert (mill.truth("coolant_flowing"), mill.active()) == (True, [])
    mill.fault("coolant_lost")
    mill.wait(6)
    assert mill.active() == ["coolant_lost"]
    mill.set(x={"temperature_c": 23})
    mill.fault("coolant_lost", False)
    mill.wait(4)
    assert (mill.truth("coolant_flowing"), mill.active()) == (False, [])


def test_a_broken_sensor_warns_and_is_not_believed(make_mill):
    mill = make_mill("x", ["x.scale"])
    before = mill.at("x")
    mill.fault("x.sensor_broken")
    mill.wait(3)
    assert (mill.active(), mill.at("x")) == (["x.sensor_failed"], pytest.approx(before, abs=0.003))
    mill.fault("x.sensor_broken", False)
    mill.set(x={"temperature_c": 80})
    mill.wait(4)
    assert mill.active() == ["x.screw_hot"]


def test_a_wrong_reading_does_not_move_a_resting_axis(make_mill):
    mill = make_mill("x", ["x.scale"])
    mill.do("move_to", x_mm=300)
    before, measure = mill.at("x"), mill.twin.io.measure
    for seconds, believed_c in ((1, 22), (5, 65)):
        mill.twin.io.measure = lambda: [0, 650]
        mill.until(lambda: mill.active() == ["x.sensor_failed"], 2)
        mill.wait(seconds)
        assert mill.signal("x.temperature_c") == pytest.approx(believed_c, abs=1)
        mill.twin.io.measure = measure
        mill.wait(5)
        assert (mill.at("x"), mill.active()) == (pytest.approx(before, abs=0.005), [])


def test_backlash_and_force_are_not_taken_for_heat(make_mill):
    mill = make_mill("z1", twin__z1__backlash_mm=0.12)
    for force_n in (0, 0, -11e3, 11e3):
        mill.set(z1={"force_n": force_n})
        for target in (100, 40):
            mill.do("move_to", z1_mm=target, feed_mm_s=40)
            mill.wait(1.2)
    assert mill.signal("z1.temperature_c") == pytest.approx(mill.truth("z1.temperature_c"), abs=0.3)


@pytest.mark.parametrize("without", [[], ["x.scale"]])
def test_a_screw_that_turns_out_warm_during_a_move_is_compensated_by_its_end(make_mill, without):
    mill = make_mill("x", without, twin__x__pitch_error_mm=0, **UNCOOLED)
    mill.set(x={"temperature_c": 50})
    mill.do("move_to", x_mm=900)
    assert (mill.at("x"), mill.active()) == (pytest.approx(900, abs=0.01), [])
