"""The physics of a worm gear, in SI units, and the axis's torque model."""

import math
from dataclasses import dataclass

from machines.mechanics import sliding
from machines.worm_axis.config import WormSettings

_SURE_SHARE = 0.7  # friction may be a fifth less than the model's, and inertia a tenth more
_FRICTION_FADE_RAD_S = 1e-3  # at the output


def lead_angle(module: float, starts: int, worm_diameter: float) -> float:
    """tan γ = m·z1 / d1"""
    return math.atan(module * starts / worm_diameter)


def friction_angle(friction: float, pressure_angle: float) -> float:
    """tan ρ = f / cos α"""
    return math.atan(friction / math.cos(pressure_angle))


def efficiency(lead: float, friction: float) -> float:
    """With the worm driving: η = tan γ / tan(γ + ρ)"""
    return math.tan(lead) / math.tan(lead + friction)


def back_efficiency(lead: float, friction: float) -> float:
    """With the wheel driving: η = tan(γ − ρ) / tan γ. Below zero the gear self-locks."""
    return math.tan(lead - friction) / math.tan(lead)


def backlash_per_distance(wheel_diameter: float, pressure_angle: float) -> float:
    """Closing the centre distance by Δa removes 4·Δa·tan α / d2 of backlash."""
    return 4 * math.tan(pressure_angle) / wheel_diameter


@dataclass(frozen=True)
class DriveTrain:
    """A torque T at the wheel costs the motor T·`passed` plus a friction of |T|·`rubbed`."""

    ratio: float
    passed: float
    rubbed: float
    motor_inertia: float
    motor_friction: float
    load_inertia: float
    load_friction: float
    load_torque: float

    @classmethod
    def of(
        cls, settings: WormSettings, friction_scale: float = 1.0, inertia_scale: float = 1.0
    ) -> "DriveTrain":
        gear, load = settings.gear, settings.load
        lead = lead_angle(gear.module_mm, gear.starts, gear.worm_pitch_diameter_mm)
        angle = friction_angle(
            gear.friction * friction_scale, math.radians(gear.pressure_angle_deg)
        )
        angle = min(angle, math.radians(40))  # beyond that the worm could not drive at all
        raising = 1 / (efficiency(lead, angle) * gear.upstream_efficiency)
        back = back_efficiency(lead, angle)
        lowering = back * gear.upstream_efficiency if back > 0 else back / gear.upstream_efficiency
        return cls(
            ratio=gear.ratio,
            passed=(raising + lowering) / 2 / gear.ratio,
            rubbed=(raising - lowering) / 2 / gear.ratio,
            motor_inertia=settings.drive.inertia_kg_m2 * inertia_scale,
            motor_friction=settings.drive.friction_nm * friction_scale,
            load_inertia=load.inertia_kg_m2 * inertia_scale,
            load_friction=load.friction_nm * friction_scale,
            load_torque=load.torque_nm,
        )

    @property
    def inertia_at_motor(self) -> float:
        return self.motor_inertia + self.load_inertia / self.ratio**2

    @property
    def coasting(self) -> float:
        """The deceleration up to which friction or a standing load surely keeps the flank."""
        holding = abs(self.load_friction - abs(self.load_torque))
        return _SURE_SHARE * holding / self.load_inertia

    def wheel_torque(self, way: float, acceleration: float) -> float:
        """T = J·a + friction − load, where `way` is the sign of the speed."""
        return self.load_inertia * acceleration + self.load_friction * way - self.load_torque

    def motor_torque(self, speed: float, acceleration: float) -> float:
        """M = Jm·i·a + T·passed + sign(ω)·(|T|·rubbed + Mf), from the output's motion."""
        way = sliding(speed, _FRICTION_FADE_RAD_S)
        wheel = self.wheel_torque(way, acceleration)
        friction = abs(wheel) * self.rubbed + self.motor_friction
        inertia = self.motor_inertia * self.ratio * acceleration
        return inertia + wheel * self.passed + way * friction

    def feedforward(self, position_deg: float, speed_deg_s: float, acceleration: float) -> float:
        return self.motor_torque(math.radians(speed_deg_s), math.radians(acceleration))
