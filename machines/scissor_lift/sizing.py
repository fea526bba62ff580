"""Design calculations for a scissor lift."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from machines.mechanics import GRAVITY
from machines.scissor_lift import statics
from machines.scissor_lift.frame import Frame
from machines.scissor_lift.geometry import CLOSED, Scissor
from runtime import InputError, Settings
from runtime.machine import Margin

SECTIONS_MM = (
    (100, 50, 4),
    (120, 60, 4),
    (140, 70, 4),
    (160, 80, 5),
    (200, 100, 5),
    (250, 150, 6),
    (300, 200, 8),
)
_STATIC_WITHIN = 0.05


class Duty(Settings):
    load_kg: float = Field(350, ge=1, le=1e5)
    cylinder_speed_m_s: float = Field(0.02, ge=1e-4, le=2)
    ramp_s: float = Field(0.5, ge=0.01, le=10)
    second_cylinder_share: float = Field(0, ge=0, le=10)
    angle_deg: float = Field(8, ge=1, le=89)
    arm_weight_n: float | None = Field(None, ge=0, le=1e6)
    load_position_of_span: float | None = Field(None, ge=-1, le=2)


@dataclass(frozen=True)
class ScissorDesign:
    results: dict[str, Any]
    time_s: NDArray[np.float64]
    curves: dict[str, NDArray[np.float64]]


def lightest(frame: Frame, duty: Duty) -> Frame:
    """Return the frame with the first of the usual sections that holds, or else the largest."""
    for height, width, wall in SECTIONS_MM:
        sizes = {"section_height_mm": height, "section_width_mm": width, "section_wall_mm": wall}
        frame = frame.model_copy(update=sizes)
        if _stress(frame, duty)[0].holds:
            break
    return frame


def size_scissor(frame: Frame, duty: Duty) -> ScissorDesign:
    scissor, top, second = _scissor(frame, duty), frame.top_angle, _second_share(frame, duty)
    margin, arm = _stress(frame, duty)
    section = f"{frame.section_height_mm:g}x{frame.section_width_mm:g}x{frame.section_wall_mm:g}"
    if not margin.holds:
        raise InputError(
            f"The section {section} fails: arm {arm} reaches {margin.needed:.0f} MPa, and "
            f"{margin.available:.0f} MPa are allowed. Give a larger --section-height-mm."
        )
    time_s, angles, static, dynamic = lift(scissor, top, duty, duty.cylinder_speed_m_s)
    forces = statics.solve(
        scissor,
        math.radians(duty.angle_deg),
        duty.load_kg * GRAVITY,
        duty.load_position_of_span,
        second,
    )
    first = 1 / (1 + second)  # both cylinders have the same stroke, so they share by their forces
    results = {
        "stages": scissor.stages,
        "arm_length_m": scissor.arm,
        "closed_height_m": scissor.height(CLOSED),
        "max_angle_deg": math.degrees(top),
        "stroke_m": scissor.stroke(top),
        "static_cylinder_force_n": first * float(static.max()),
        "dynamic_cylinder_force_n": first * float(dynamic.max()),
        "travel_time_s": float(time_s[-1]),
        "static_valid_speed_m_s": _static_valid_speed(scissor, top, duty),
        "section_mm": section,
        "arm_stress_mpa": margin.needed,
        "allowed_stress_mpa": margin.available,
        "worst_arm": arm,
        "section_ok": margin.holds,
        "cylinder_n": forces.cylinder_n,
        "joints_n": forces.joints_n,
    }
    curves = {
        "height (m)": np.array([*map(scissor.height, angles)]),
        "cylinder force (kN)": first * dynamic / 1000,
        "dynamic less static (kN)": first * (dynamic - static) / 1000,
    }
    return ScissorDesign(results, time_s, curves)


def lift(scissor: Scissor, top: float, duty: Duty, speed: float) -> tuple[NDArray[np.float64], ...]:
    """Return time, angle, and static and dynamic force, as the cylinder ramps up and runs on."""
    stroke, acceleration = scissor.stroke(top), speed / duty.ramp_s
    ramp_m = min(stroke, speed * duty.ramp_s / 2)
    ramping = np.linspace(0, math.sqrt(2 * ramp_m / acceleration), 100)
    running = (
        ramp_m + (stroke - ramp_m) * np.linspace(0, 1, 400) ** 2
    )  # closest where it bends most
    strokes = np.concatenate((acceleration * ramping**2 / 2, running))
    time_s = np.concatenate((ramping, ramping[-1] + (running - ramp_m) / speed))
    lengths = (strokes + scissor.cylinder(CLOSED)) / scissor.arm
    angles = np.arcsin(np.sqrt((lengths**2 - (1 - 2 * scissor.offset) ** 2) / (8 * scissor.offset)))
    motion = [(acceleration * t, acceleration) for t in ramping] + [
        (acceleration * ramping[-1], 0.0)
    ] * len(running)
    static = np.array([scissor.force(angle, duty.load_kg) for angle in angles])
    dynamic = [
        scissor.dynamic_force(angle, *its, duty.load_kg)
        for angle, its in zip(angles, motion, strict=True)
    ]
    return time_s, angles, static, np.array(dynamic)


def _scissor(frame: Frame, duty: Duty) -> Scissor:
    given_n = duty.arm_weight_n
    return frame.scissor if given_n is None else replace(frame.scissor, arm_kg=given_n / GRAVITY)


def _stress(frame: Frame, duty: Duty) -> tuple[Margin, int]:
    """The worst arm's static stress, raised by as much as the start raises the cylinder's force."""
    scissor, top, top_n = _scissor(frame, duty), frame.top_angle, duty.load_kg * GRAVITY
    stress, arm = statics.worst_stress(
        scissor, frame.section, top, top_n, duty.load_position_of_span, _second_share(frame, duty)
    )
    _, _, static, dynamic = lift(scissor, top, duty, duty.cylinder_speed_m_s)
    stress *= float(dynamic.max() / static.max())
    return Margin("arm_stress_mpa", stress / 1e6, frame.allowed_stress_mpa), arm


def _static_valid_speed(scissor: Scissor, top: float, duty: Duty) -> float:
    """Return the cylinder speed above which the static force is 5 % off, somewhere."""
    slow, fast = 0.0, 10.0
    for _ in range(24):
        _, _, static, dynamic = lift(scissor, top, duty, speed := (slow + fast) / 2)
        slow, fast = (
            (slow, speed) if np.abs(dynamic / static - 1).max() > _STATIC_WITHIN else (speed, fast)
        )
    return slow


def _second_share(frame: Frame, duty: Duty) -> float:
    if duty.second_cylinder_share and frame.scissor.stages < 5:
        raise InputError(
            "--second-cylinder-share needs five stages. Give --stages 5, or remove it."
        )
    return duty.second_cylinder_share
