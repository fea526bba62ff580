"""The scissor's geometry as tables, for the cycle."""

from dataclasses import dataclass

import numpy as np

from machines.mechanics import GRAVITY
from machines.scissor_lift.config import ScissorSettings
from machines.scissor_lift.geometry import CLOSED
from runtime.motion import Table


@dataclass(frozen=True)
class ScissorModel:
    height_m: Table
    """By the arms' angle in degrees. The other tables are by height."""
    stroke_mm: Table
    flow_l_min: Table
    """For each m/s of the platform."""
    bar_per_kg: Table
    own_kg: float
    """What platform and arms weigh, as a load on the platform."""

    @classmethod
    def of(cls, settings: ScissorSettings) -> "ScissorModel":
        scissor, area = settings.frame.scissor, settings.hydraulics.area_m2
        angles = np.linspace(CLOSED, settings.frame.top_angle, 400)
        heights = [*map(scissor.height, angles)]
        gains = np.array([*map(scissor.gain, angles)])
        return cls(
            Table.of(np.degrees(angles), heights),
            Table.of(heights, (1000 * scissor.stroke(angle) for angle in angles)),
            Table.of(heights, 60_000 * area / gains),
            Table.of(heights, GRAVITY * gains / area / 1e5),
            settings.platform_kg + scissor.stages * scissor.arm_kg,
        )

    @property
    def closed_m(self) -> float:
        return self.height_m.ys[0]

    def payload_kg(self, height_m: float, pressure_bar: float, extra_share: float) -> float:
        """`extra_share` is what friction and acceleration add to the weight."""
        return pressure_bar / self.bar_per_kg(height_m) / (1 + extra_share) - self.own_kg
