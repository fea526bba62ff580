"""The screws' heat. `make accept` prints the manual's figures."""

import itertools
import random

import numpy as np
import pytest

from machines.machining_centre.thermal import ScrewHeat
from machines.machining_centre.twin_heat import TrueScrew
from runtime.machine.messages import Learned
from tests.support.rig import accept, mill_plant

HOURS = 4
GUIDES_N = 590
OFF_NOMINAL = list(itertools.product((0.85, 1.15), repeat=2))
UNCOOLED = {"x__screw__bore_mm": 0}
PLACES_MM = np.linspace(0, 3000, 13)


def uneven_duty(seed):
    """Yield targets, speeds and pauses: spells of work in one stretch of X, with breaks."""
    rng = random.Random(seed)
    while True:
        length = rng.choice((200, 500, 1200, 3000))
        low, left_s = rng.uniform(0, 3000 - length), rng.uniform(600, 2000)
        while left_s > 0:
            speed, pause_s = rng.choice((30, 100, 166, 166)), rng.uniform(0, 2)
            yield low + rng.uniform(0, length), speed, pause_s
            left_s -= length / 3 / speed + pause_s
        yield low, 166, rng.choice((5, 60, 600))


def motion(seed, dt_s):
    at = 0.0
    for target, speed, pause_s in uneven_duty(seed):
        steps = max(1, round(abs(target - at) / speed / dt_s))
        for place in np.linspace(at, target, steps + 1)[1:].tolist():
            yield place, (target - at) / steps / dt_s
        at = target
        yield from [(at, 0.0)] * round(pause_s / dt_s)


def screws(heat=1.0, convection=1.0, **settings):
    mill = mill_plant("x", **UNCOOLED | settings).machines["mill1"]
    true, model = (sort(mill.linear["x"], 22.0, mill.cooling) for sort in (TrueScrew, ScrewHeat))
    true.heat_scale, true.convection_scale = heat, convection
    return true, model


def share_removed(true, model, seed, source, hours=HOURS):
    """Compare the worst error left, at any place and time, with the worst growth."""
    rng, steps, grown, left = random.Random(seed), motion(seed, 0.2), 0, 0
    for second in range(round(hours * 3600)):
        for place, speed in itertools.islice(steps, 5):
            true.advance(0.2, place, speed, GUIDES_N)
            model.rub(place, speed, GUIDES_N, 0.2)
        model.step(cooled=true.cooled)
        if source == "sensor":
            model.take_sensor(round(true.sensor_c + rng.uniform(-0.1, 0.1), 1), may_jump=False)
        elif source == "scale" and speed:
            pitch_error = 1e-4 * place + 0.012 * np.sin(place / 110) + rng.uniform(-0.005, 0.005)
            model.take_scale(place, speed > 0, true.growth_mm(place) + pitch_error)
        if second % 30 == 0:
            grown = max(grown, *(abs(true.growth_mm(x)) for x in PLACES_MM))
            left = max(left, *(abs(true.growth_mm(x) - model.growth_mm(x)) for x in PLACES_MM))
    return 1 - left / grown, grown


CASES = [(*off, source) for off in OFF_NOMINAL for source in ("sensor", "none", "scale")]


@pytest.mark.parametrize(
    ("heat", "convection", "source", "seed"),
    [
        (*CASES[3], 1),
        *accept(*((*case, 1) for case in CASES[4:6])),
        *accept(*((*case, n) for case in CASES for n in range(2, 7))),
    ],
)
def test_the_model_removes_most_of_the_thermal_error(heat, convection, source, seed):
    removed, grown_mm = share_removed(*screws(heat, convection), seed, source)
    print(f"\n{source}, heat {heat}, convection {convection}: {removed:.1%} of {grown_mm:.2f} mm")
    assert grown_mm > 0.15
    assert removed >= (0.7 if source == "none" else 0.9)


def test_the_model_knows_a_screw_that_is_cooled_and_fixed_at_its_other_end():
    true, model = screws(x__screw__bore_mm=15, x__screw__fixed_end=1)
    true.cooled = True
    assert share_removed(true, model, 1, "none", hours=0.5)[0] > 0.85
    assert true.growth_mm(0) < -0.03


@pytest.mark.parametrize(
    ("source", "seconds"),
    [("sensor", 150), *accept(("sensor", HOURS * 3600), ("none", HOURS * 3600))],
)
def test_the_whole_machine_puts_a_warming_axis_on_its_targets(make_mill, source, seconds):
    without = ["x.scale", "x.temperature_analogue"][: 1 if source == "sensor" else 2]
    # The short run has a screw with little mass and much friction, to be warm in minutes.
    quick = (
        {"x__screw__nut_torque_nm": 30, "x__motor__rated_torque_nm": 60} if seconds < 600 else {}
    )
    truth = {"twin__heat_scale": 1.15, "twin__convection_scale": 0.85, "twin__x__pitch_error_mm": 0}
    mill = make_mill("x", without, **UNCOOLED, **truth, **quick)
    grown = left = 0
    for target, speed, pause_s in uneven_duty(1):
        mill.do("move_to", x_mm=target, feed_mm_s=speed)
        grown, left = max(grown, mill.truth("x.growth_mm")), max(left, abs(mill.at("x") - target))
        mill.wait(pause_s)
        if mill.time_s > seconds:
            break
    print(f"\nwhole machine, {source}: {1 - left / grown:.1%} of {grown:.2f} mm")
    assert left < grown * (0.1 if source == "sensor" and not quick else 0.3)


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


@pytest.mark.parametrize("off_s", [0, 600, 4 * 3600, 30 * 86_400])
def test_a_restart_cools_the_screw_down_for_the_time_it_was_off(make_mill, off_s):
    mill = make_mill("x", enable=False, twin__x__temperature_c=58, **UNCOOLED)
    mill.wait(2)
    (saved,) = mill.learned()
    stored = [Learned(saved.machine, saved.identity, saved.values, off_s)]
    blind = make_mill("x", ["x.temperature_analogue"], enable=False, stored=stored, **UNCOOLED)
    true, _ = screws()
    true.set_to(58)
    for _ in range(min(off_s, 200_000) // 20):
        true.advance(20, 0, 0, 0)
    assert blind.signal("x.temperature_c") == pytest.approx(true.mean_c, abs=0.3)


def test_the_valve_follows_the_temperature_and_lost_flow_is_noticed(make_mill):
    mill = make_mill("x", enable=False)
    mill.wait(2)
    assert not mill.truth("coolant_flowing")
    mill.set(x={"temperature_c": 50})
    mill.wait(20)
    assert (mill.truth("coolant_flowing"), mill.active()) == (True, [])
    assert mill.truth("x.temperature_c") < 49.8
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
