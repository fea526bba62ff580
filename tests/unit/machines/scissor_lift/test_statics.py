"""The forces in the frame, each found in two ways."""

import math

import numpy as np
import pytest

from machines.scissor_lift import statics
from machines.scissor_lift.geometry import CLOSED, Scissor
from machines.scissor_lift.sizing import Duty, lift
from machines.scissor_lift.statics import Section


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
