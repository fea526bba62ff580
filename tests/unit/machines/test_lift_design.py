import json
import math

import numpy as np
import pytest

from machines.scissor_lift import statics
from machines.scissor_lift.geometry import CLOSED, Scissor
from machines.scissor_lift.sizing import Duty, lift
from machines.scissor_lift.statics import Section
from machines.screw_platform.config import Screw
from tests.support.cli import mekik
from tests.support.paths import DATA

SCREW, SCISSOR = (json.loads((DATA / f"{name}.json").read_text()) for name in ("screw", "scissor"))


def size(what, given):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
    return mekik("size", what, "--json", *flags).json


@pytest.mark.parametrize(
    ("what", "case"),
    [*(("screw", c) for c in SCREW["cases"]), *(("scissor", c) for c in SCISSOR["cases"])],
)
def test_the_published_cases_are_reproduced(what, case):
    found = size(what, case["input"])
    assert {key: found[key] for key in case["expect"]} == pytest.approx(
        case["expect"], rel=case["tolerance"]
    )


def test_the_published_joint_forces_are_reproduced():
    case = SCISSOR["joint_forces"]
    found = size("scissor", case["input"])
    assert found["cylinder_n"] == pytest.approx(case["cylinder_n"], rel=case["tolerance"])
    joints = {name: force for name, force in found["joints_n"].items() if force > 1e-3}
    assert joints == pytest.approx(case["joints_n"], rel=case["tolerance"])


def test_the_example_screw_has_its_published_limits():
    assert size("screw", {})["self_locking_friction"] == pytest.approx(0.0997, abs=1e-4)
    assert Screw().frequency_hz(3.54) == pytest.approx(12.5, abs=0.05)


@pytest.mark.parametrize("stages", [3, 4, 5])
@pytest.mark.parametrize("degrees", [8, 30, 60])
def test_balance_equations_and_virtual_work_agree(stages, degrees):
    scissor, angle = Scissor(stages, 2.3226, 0.125, 54), math.radians(degrees)
    by_work = scissor.force(angle, 350)
    assert statics.solve(scissor, angle, 350 * 9.81).cylinder_n == pytest.approx(by_work, rel=1e-9)
    if stages == 5:
        assert statics.solve(scissor, angle, 350 * 9.81, None, 0.5).cylinder_n == pytest.approx(
            by_work / 1.5
        )


@pytest.mark.parametrize("stages", [3, 4, 5])
def test_the_dynamic_force_does_the_work_that_the_energies_show(stages):
    """The energies are summed over points along each arm, without the model's inertia."""
    scissor, duty = Scissor(stages, 2.3226, 0.125, 54), Duty(ramp_s=0.3)
    time_s, angles, static, dynamic = lift(scissor, math.radians(59), duty, 0.15)
    along = (np.arange(200) + 0.5) / 200

    def masses(angle):
        span, rise = scissor.arm * math.cos(angle), scissor.arm * math.sin(angle)
        points = [(span * t, rise * (s + t), 2 * 54 / 200) for s in range(stages) for t in along]
        return np.array([*points, (0, stages * rise, duty.load_kg)]).T

    def energy(index, speed):
        x, y, kg = masses(angles[index])
        x2, y2, _ = masses(angles[index] + 1e-7)
        rate = speed / (scissor.cylinder(angles[index] + 1e-7) - scissor.cylinder(angles[index]))
        return kg @ y * 9.81, kg @ ((x2 - x) ** 2 + (y2 - y) ** 2) * rate**2 / 2

    strokes = np.array([scissor.stroke(angle) for angle in angles])
    for end in (99, 200, len(time_s) - 1):
        (start_j, _), (potential_j, kinetic_j) = energy(0, 0), energy(end, 0.15)
        work = {
            name: np.trapezoid(f[: end + 1], strokes[: end + 1])
            for name, f in (("s", static), ("d", dynamic))
        }
        assert work["s"] == pytest.approx(potential_j - start_j, rel=1e-3)
        assert work["d"] - work["s"] == pytest.approx(kinetic_j, rel=0.01)
    assert dynamic.argmax() == 0  # the peak is the start


def test_an_arms_stress_is_that_of_a_beam():
    """A top arm carries half of the load at its end, and is pinned at its middle."""
    scissor, section = Scissor(4, 2.0, 0.125, 0), Section(0.1, 0.05, 0.004)
    forces = statics.solve(scissor, CLOSED, 1000, 0.5)
    top_arm = statics.Forces(0, {}, {9: forces.arms[9]})
    stress, _ = statics.arm_stress(scissor, section, CLOSED, top_arm)
    axial_n = forces.joints_n["9-6x"] * math.cos(CLOSED) + 500 * math.sin(CLOSED)
    inertia = (0.05 * 0.1**3 - 0.042 * 0.092**3) / 12
    assert stress == pytest.approx(
        (500 * math.cos(CLOSED) * 0.05 / inertia + axial_n / 1.136e-3) / 2
    )


@pytest.mark.parametrize(
    ("what", "text"), [("screw", "pitch 6 mm"), ("scissor", "cylinder force (kN)")]
)
def test_plot_draws_the_curves(tmp_path, what, text):
    assert mekik("size", what, "--plot", tmp_path / "plot.svg").status == 0
    assert text in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scissor --height-m 12", "--height-m is 12, but 5 stages of 2.32 m reach only 10.06 m"),
        ("scissor --section-height-mm 50", "The section 50x25x4 fails: arm"),
        ("scissor --arm-weight-n 900000", "fails: arm"),
        ("scissor --section-height-mm 100 --cylinder-speed-m-s 1", "fails: arm"),
        ("scissor --section-height-mm 100 --safety-factor 5", "and 71 MPa are allowed"),
        ("scissor --load-kg nan", "--load-kg is nan"),
        ("scissor --second-cylinder-share 1", "needs five stages"),
        ("screw --root-diameter-mm 41", "not below the major diameter"),
        ("screw --load-n -1", "--load-n is -1"),
    ],
)
def test_a_design_that_cannot_work_is_refused(arguments, message):
    mekik("size", *arguments.split()).assert_bad_input(message)


@pytest.mark.parametrize(
    ("example", "old", "new", "message"),
    [
        ("scissor_lift", "height_m = 6", "height_m = 11", "frame.height_m is 11, but 5 stages"),
        ("scissor_lift", "section_height_mm = 140", "section_height_mm = 60", "would fail"),
        ("scissor_lift", "speed_m_s = 0.15", "speed_m_s = 0.5", "needs 0.5, but there is only 0.4"),
        ("scissor_lift", "bore_mm = 100", "bore_mm = 70", "pressure_bar needs"),
        (
            "screw_platform",
            "brake = true",
            "brake = false",
            "self-locks only above a friction of 0.0997",
        ),
        (
            "screw_platform",
            "speed_m_s = 0.15",
            "speed_m_s = 0.2",
            "needs 0.2, but there is only 0.15",
        ),
        (
            "screw_platform",
            "collar_friction = 0.002",
            "collar_friction = 0.09",
            "The motor is too weak",
        ),
        ("screw_platform", "[0, 2, 4]", "[0, 4, 2]", "landings_m has 2 after 4"),
        ("screw_platform", "[0, 2, 4]", "[0, 2, 5]", "The screw is too short"),
        ("screw_platform", "load_kg = 0", 'buttons = ["platfrom_1"]', "Did you mean platform_1?"),
    ],
)
def test_check_refuses_a_lift_that_cannot_work(tmp_path, example, old, new, message):
    text, path = mekik("init", example).out, tmp_path / "plant.toml"
    path.write_text(text)
    assert mekik("check", path).status == 0
    path.write_text(text.replace(old, new))
    mekik("check", path).assert_bad_input("plant.toml: machines.", message)
