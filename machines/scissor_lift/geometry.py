"""A stack of crossed arms with one cylinder, in SI units. θ is the arms' angle to the ground."""

import math
from dataclasses import dataclass

from machines.mechanics import GRAVITY

CLOSED = math.radians(8)
STEEPEST = math.radians(60)


@dataclass(frozen=True)
class Scissor:
    stages: int
    arm: float
    """Its length."""
    offset: float
    """Of the cylinder's pins from the arms' ends, as a share of an arm."""
    arm_kg: float
    """Of one numbered arm: both sides together."""

    def height(self, angle: float) -> float:
        return self.stages * self.arm * math.sin(angle)

    def angle(self, height: float) -> float:
        return math.asin(height / (self.stages * self.arm))

    def cylinder(self, angle: float) -> float:
        """c = L·√((1 − 2e)²·cos²θ + (1 + 2e)²·sin²θ)"""
        e = self.offset
        return self.arm * math.hypot((1 - 2 * e) * math.cos(angle), (1 + 2 * e) * math.sin(angle))

    def stroke(self, angle: float) -> float:
        return self.cylinder(angle) - self.cylinder(CLOSED)

    def lever(self, angle: float) -> float:
        """dc/dθ = 8e·L²·sin θ·cos θ / c"""
        return 4 * self.offset * self.arm**2 * math.sin(2 * angle) / self.cylinder(angle)

    def gain(self, angle: float) -> float:
        """The platform's speed over the cylinder's."""
        return self.stages * self.arm * math.cos(angle) / self.lever(angle)

    def force(self, angle: float, top_kg: float) -> float:
        """By virtual work: F = (n·G + n²·W)·L·cos θ / (dc/dθ)"""
        return (top_kg + self.stages * self.arm_kg) * GRAVITY * self.gain(angle)

    def inertia(self, angle: float, top_kg: float) -> tuple[float, float]:
        """Return I and dI/dθ, where the kinetic energy is ½·I·θ̇².

        The arms of stage s rise at (s − ½)·L·cos θ, move sideways at L/2·sin θ, and turn.
        """
        n, square = self.stages, self.arm**2
        rising = square * (top_kg * n**2 + self.arm_kg * n * (4 * n**2 - 1) / 6)
        sideways = square * self.arm_kg * n / 2
        inertia = rising * math.cos(angle) ** 2 + sideways * (math.sin(angle) ** 2 + 1 / 3)
        return inertia, (sideways - rising) * math.sin(2 * angle)

    def dynamic_force(
        self, angle: float, speed: float, acceleration: float, top_kg: float
    ) -> float:
        """By virtual power, from the cylinder's speed and acceleration.

        F = static + (I·θ̈ + ½·I′·θ̇²) / c′, where ċ = c′·θ̇ and c̈ = c′·θ̈ + c″·θ̇².
        """
        lever, length = self.lever(angle), self.cylinder(angle)
        bend = (8 * self.offset * self.arm**2 * math.cos(2 * angle) - lever**2) / length
        rate = speed / lever
        inertia, slope = self.inertia(angle, top_kg)
        moment = inertia * (acceleration - bend * rate**2) / lever + slope * rate**2 / 2
        return self.force(angle, top_kg) + moment / lever
