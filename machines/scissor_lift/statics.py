"""A scissor's joint forces, from three balance equations for each body, and its arms' stress.

Body 1 is the base and P the platform. Arms are numbered from 2 upwards: even ones rise from the
sliding side, odd ones from the fixed side, where x is 0.
"""

import math
from dataclasses import dataclass

import numpy as np

from machines.mechanics import GRAVITY
from machines.scissor_lift.geometry import CLOSED, Scissor

Point = tuple[float, float]
Load = tuple[float, float, float]
"""How far along an arm it acts, from 0 to 1, and its two components."""


@dataclass(frozen=True)
class Section:
    """A box, standing on edge. An arm is one of these on each side of the lift."""

    height: float
    width: float
    wall: float

    @property
    def area(self) -> float:
        return 2 * (
            self.height * self.width - (self.height - 2 * self.wall) * (self.width - 2 * self.wall)
        )

    @property
    def modulus(self) -> float:
        """I / y"""
        inner = (self.width - 2 * self.wall) * (self.height - 2 * self.wall) ** 3
        return 2 * (self.width * self.height**3 - inner) / (6 * self.height)


@dataclass(frozen=True)
class Forces:
    cylinder_n: float
    joints_n: dict[str, float]
    """Magnitudes, by the two bodies and the direction: `7-6x`."""
    arms: dict[int, list[Load]]


def solve(
    scissor: Scissor,
    angle: float,
    top_n: float,
    load_share: float | None = None,
    second: float = 0.0,
) -> Forces:
    """The load acts at `load_share` of the span, or else at half the closed span.

    `second` is the force of a cylinder from arm 6 to arm 10, as a share of the first one's.
    """
    n, e, top = scissor.stages, scissor.offset, 2 * scissor.stages + 2  # the platform's number
    span, rise = scissor.arm * math.cos(angle), scissor.arm * math.sin(angle)

    def point(arm: int, along: float) -> Point:
        return span * (along if arm % 2 else 1 - along), rise * (arm // 2 - 1 + along)

    # Each unknown is a list of unit forces: the body, how far along it, where, and the components.
    unknowns: dict[str, list[tuple[int, float, Point, Point]]] = {}
    for name, (upper, upper_along), (lower, lower_along), ways in _joints(n):
        at = point(lower, lower_along) if lower > 1 else point(upper, upper_along)
        for way in ways:
            x, y = float(way == "x"), float(way == "y")
            unknowns[name + way] = [
                (upper, upper_along, at, (x, y)),
                (lower, lower_along, at, (-x, -y)),
            ]
    length = scissor.cylinder(angle)
    x, y = (1 - 2 * e) * span / length, (1 + 2 * e) * rise / length
    unknowns["cylinder"] = [
        (arm, along, point(arm, along), (sign * share * x, sign * share * y))
        for first, share in ((2, 1.0), (6, second))
        if share
        for arm, along, sign in ((first, 1 - e, -1), (first + 4, e, 1))
    ]
    load_x = scissor.arm * math.cos(CLOSED) / 2 if load_share is None else load_share * span
    weight_n = scissor.arm_kg * GRAVITY
    known = [(arm, 0.5, point(arm, 0.5), (0.0, -weight_n)) for arm in range(2, top)]
    known.append((top, 0.0, (load_x, n * rise), (0.0, -top_n)))

    def column(forces: list[tuple[int, float, Point, Point]]) -> np.ndarray:
        sums = np.zeros((top + 1, 3))
        for body, _, (px, py), (fx, fy) in forces:
            sums[body] += fx, fy, px * fy - py * fx
        return sums[2:].ravel()

    solution = np.linalg.solve(np.array([*map(column, unknowns.values())]).T, -column(known))
    values = dict(zip(unknowns, map(float, solution), strict=True))
    arms: dict[int, list[Load]] = {arm: [] for arm in range(2, top)}
    for size, forces in [
        (1.0, known),
        *((values[name], forces) for name, forces in unknowns.items()),
    ]:
        for body, along, _, (fx, fy) in forces:
            arms.get(body, []).append((along, size * fx, size * fy))
    return Forces(
        values.pop("cylinder"), {name: abs(value) for name, value in values.items()}, arms
    )


def _joints(stages: int) -> list[tuple[str, tuple[int, float], tuple[int, float], str]]:
    """Return each joint's name, its two bodies with their places, and the forces that it takes."""
    last = 2 * stages
    joints = [
        (f"P-{last}", (last + 2, 0.0), (last, 1.0), "xy"),
        (f"P-{last + 1}", (last + 2, 0.0), (last + 1, 1.0), "y"),
    ]
    for even in range(last, 0, -2):
        joints.append((f"{even + 1}-{even}", (even + 1, 0.5), (even, 0.5), "xy"))
        if even > 2:
            joints.append((f"{even}-{even - 1}", (even, 0.0), (even - 1, 1.0), "xy"))
            joints.append((f"{even + 1}-{even - 2}", (even + 1, 0.0), (even - 2, 1.0), "xy"))
    return [*joints, ("1-3", (3, 0.0), (1, 0.0), "xy"), ("1-2", (2, 0.0), (1, 0.0), "y")]


def arm_stress(
    scissor: Scissor, section: Section, angle: float, forces: Forces
) -> tuple[float, int]:
    """Return the highest M·y/I + F/A in any arm, and that arm. Its weight acts at its middle."""
    worst = 0.0, 0
    for arm, loads in forces.arms.items():
        ux, uy = math.cos(angle) * (1 if arm % 2 else -1), math.sin(angle)
        moment = shear = axial = before = 0.0
        for along, fx, fy in sorted(loads):
            moment += shear * (along - before) * scissor.arm
            beyond = axial + fx * ux + fy * uy
            stress = abs(moment) / section.modulus + max(abs(axial), abs(beyond)) / section.area
            worst = max(worst, (stress, arm))
            shear, axial, before = shear + fy * ux - fx * uy, beyond, along
    return worst


def worst_stress(
    scissor: Scissor,
    section: Section,
    top_angle: float,
    top_n: float,
    load_share: float | None = None,
    second: float = 0.0,
) -> tuple[float, int]:
    """The same, over the whole travel."""
    return max(
        arm_stress(scissor, section, angle, solve(scissor, angle, top_n, load_share, second))
        for angle in np.linspace(CLOSED, top_angle, 12)
    )
