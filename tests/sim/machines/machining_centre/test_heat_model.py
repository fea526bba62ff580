"""The model of a screw's heat, against the twin's. `make accept` prints the manual's figures."""

import itertools
import random

import numpy as np
import pytest

from machines.machining_centre.thermal import ScrewHeat
from machines.machining_centre.twin_heat import TrueScrew
from runtime.machine.messages import Learned
from tests.support.rig import accept, at_cycle, mill_plant

HOURS = 4
GUIDES_N = 590
OFF_NOMINAL = list(itertools.product((0.85, 1.15), repeat=2))
UNCOOLED = {"x__screw__bore_mm": 0}
RUBBING = {"x__screw__nut_torque_nm": 30, "x__motor__rated_torque_nm": 60}  # warm in minutes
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
    ("heat", "convection", "source", "seed", "hours"),
    [
        (*CASES[3], 1, 0.5),
        *accept(*((*case, 1, HOURS) for case in CASES[3:6])),
        *accept(*((*case, n, HOURS) for case in CASES for n in range(2, 7))),
    ],
)
def test_the_model_removes_most_of_the_thermal_error(heat, convection, source, seed, hours):
    quick = RUBBING if hours < HOURS else {}
    removed, grown_mm = share_removed(*screws(heat, convection, **quick), seed, source, hours)
    print(f"\n{source}, heat {heat}, convection {convection}: {removed:.1%} of {grown_mm:.2f} mm")
    assert grown_mm > 0.15
    assert removed >= (0.7 if source == "none" else 0.9)


def test_the_model_knows_a_screw_that_is_cooled_and_fixed_at_its_other_end():
    true, model = screws(x__screw__bore_mm=15, x__screw__fixed_end=1)
    true.cooled = True
    assert share_removed(true, model, 1, "none", hours=0.5)[0] > 0.85
    assert true.growth_mm(0) < -0.03


@at_cycle(20)
@pytest.mark.parametrize(
    ("source", "seconds"),
    [("sensor", 60), *accept(("sensor", 150), ("sensor", HOURS * 3600), ("none", HOURS * 3600))],
)
@pytest.mark.slow
def test_the_whole_machine_puts_a_warming_axis_on_its_targets(make_mill, source, seconds):
    without = ["x.scale", "x.temperature_analogue"][: 1 if source == "sensor" else 2]
    quick = RUBBING if seconds < 600 else {}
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


def reading_the_sensor(mill):
    mill.wait(2)


def temperature_after_a_restart(make_mill, off_s):
    """The screw was at 58 °C when the controller went off, and now it has no sensor."""
    warm = {"twin__x__temperature_c": 58, "after": reading_the_sensor}
    (saved,) = make_mill("x", enable=False, **warm, **UNCOOLED).learned()
    stored = [Learned(saved.machine, saved.identity, saved.values, off_s)]
    blind = make_mill("x", ["x.temperature_analogue"], enable=False, stored=stored, **UNCOOLED)
    return blind.signal("x.temperature_c")


@pytest.mark.parametrize("off_s", [4 * 3600, *accept(0, 600)])
def test_a_restart_cools_the_screw_down_for_the_time_it_was_off(make_mill, off_s):
    true, _ = screws()
    true.set_to(58)
    for _ in range(off_s // 20):
        true.advance(20, 0, 0, 0)
    assert temperature_after_a_restart(make_mill, off_s) == pytest.approx(true.mean_c, abs=0.3)


def test_after_a_month_the_screw_is_as_warm_as_the_room(make_mill):
    assert temperature_after_a_restart(make_mill, 30 * 86_400) == pytest.approx(22, abs=0.3)
