"""The platform's torque at the motor, and its speed limit by height."""

from dataclasses import dataclass

import numpy as np

from machines.mechanics import GRAVITY, Thread, sliding
from machines.screw_platform.config import PlatformSettings
from runtime.motion import Table

_FRICTION_FADE_M_S = 0.001


@dataclass(frozen=True)
class PlatformModel:
    thread: Thread
    collar_m: float
    belt_ratio: float
    own_kg: float
    inertia_nm: float
    """For each m/s²."""
    idle_nm: float
    speed_limit: Table
    """By height. It stays below the screw's frequency throughout, and so never has to cross it."""

    @classmethod
    def of(cls, s: PlatformSettings) -> "PlatformModel":
        heights = np.linspace(s.landings_m[0], s.landings_m[-1], 100)
        whirling = np.array([s.screw.frequency_hz(s.span_m(height)) for height in heights])
        speeds = np.minimum(s.critical_speed_share * whirling * s.screw.thread.lead, s.speed_m_s)
        return cls(
            s.screw.thread,
            s.screw.collar_friction * s.screw.collar_diameter_mm / 2000,
            s.drive.belt_ratio,
            s.own_mass_kg,
            s.drive.inertia_kg_m2 / s.m_per_rad,
            s.drive.friction_nm,
            Table.of(heights, speeds),
        )

    def torque(self, speed: float, acceleration: float, load_kg: float, friction: float) -> float:
        """M = m·(g + a)·(d/2·tan(γ ± ρ) ± collar) / belt ± idle + J·α"""
        way = sliding(speed, _FRICTION_FADE_M_S)
        force = (self.own_kg + load_kg) * (GRAVITY + acceleration)
        at_nut = force * (self.thread.lever(friction, way) + way * self.collar_m)
        return at_nut / self.belt_ratio + way * self.idle_nm + self.inertia_nm * acceleration

    def friction(self, torque_nm: float, way: int, acceleration: float, load_kg: float) -> float:
        """Return the friction that would explain a torque."""
        at_nut = (torque_nm - way * self.idle_nm - self.inertia_nm * acceleration) * self.belt_ratio
        force = (self.own_kg + load_kg) * (GRAVITY + acceleration)
        return self.thread.friction(at_nut / force - way * self.collar_m, way)
