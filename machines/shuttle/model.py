"""The shuttle's torque models. Angles are the motor's, in radians."""

import math
from dataclasses import dataclass

import numpy as np

from machines.mechanics import GRAVITY, sliding
from machines.shuttle.settings import Crank, Jacks, Lift, Motor, Travel
from runtime import clamp
from runtime.motion import Limits, Table

_FRICTION_FADE_RAD_S = 1.0
FRICTION_RESERVE = 1.25
_INERTIA_RESERVE = 1.1
_TORQUE_RESERVE = 1.05
_CRAWL_SHARE, _GENTLEST_SHARE = 0.05, 0.001  # of the rated speed, and of the jerk
_CRANK_POINTS = 281


@dataclass(frozen=True)
class LiftModel:
    """Either lift, as tables by the angle from the bottom.

    A weight W costs the motor W·k·`passed`, plus a friction of W·k·`rubbed` + `idle_nm`.
    """

    lift: Lift
    motor: Motor
    height_mm: Table
    angle_at: Table
    gain: Table
    """k = ds/dθ, in metres a radian."""
    inertia: Table
    """k²: what each kilogram adds."""
    inertia_slope: Table
    own_inertia: float
    passed: float
    rubbed: float
    idle_nm: float

    @classmethod
    def of_jacks(
        cls, jacks: Jacks, lift: Lift, motor: Motor, friction_scale: float = 1.0
    ) -> "LiftModel":
        friction = min(jacks.friction * friction_scale, 1.0)
        frictionless = jacks.lead_mm / math.tau
        up, down = (jacks.thread_mm.lever(friction, way) / frictionless for way in (1, -1))
        heights = np.array([0.0, jacks.stroke_mm])
        return cls._tabulate(
            lift,
            motor,
            heights / jacks.lead_mm * jacks.ratio * math.tau,
            heights,
            own_inertia=motor.inertia_kg_m2 + jacks.inertia_kg_m2,
            passed=(up + down) / 2,
            rubbed=(up - down) / 2,
            idle_nm=(motor.friction_nm + jacks.idle_torque_nm) * friction_scale,
        )

    @classmethod
    def of_crank(
        cls, crank: Crank, lift: Lift, motor: Motor, friction_scale: float = 1.0
    ) -> "LiftModel":
        angles = np.linspace(0, math.radians(crank.sweep_deg), _CRANK_POINTS)
        return cls._tabulate(
            lift,
            motor,
            angles * crank.ratio,
            np.array([*map(crank.linkage.rise, angles)]),
            own_inertia=motor.inertia_kg_m2,
            passed=1.0,
            rubbed=(1 / crank.efficiency - 1) * friction_scale,
            idle_nm=motor.friction_nm * friction_scale,
        )

    @classmethod
    def _tabulate(
        cls, lift: Lift, motor: Motor, angles: np.ndarray, heights_mm: np.ndarray, **scalars: float
    ) -> "LiftModel":
        gain = np.gradient(heights_mm / 1000, angles)
        height = Table.of(angles, heights_mm)
        return cls(
            lift=lift,
            motor=motor,
            height_mm=height,
            angle_at=height.inverse(),
            gain=Table.of(angles, gain),
            inertia=Table.of(angles, gain**2),
            inertia_slope=Table.of(angles, np.gradient(gain**2, angles)),
            **scalars,
        )

    @property
    def stroke_rad(self) -> float:
        return self.height_mm.xs[-1]

    @property
    def stroke_mm(self) -> float:
        return self.height_mm.ys[-1]

    def lifted_kg(self, height_mm: float, pallet_kg: float) -> float:
        """The pallet's weight passes from the rails to the deck as they give."""
        share = (height_mm - self.lift.clearance_mm) / self.lift.transfer_mm
        return self.lift.deck_kg + pallet_kg * clamp(share, 0.0, 1.0)

    def torque(self, angle: float, speed: float, acceleration: float, pallet_kg: float) -> float:
        """M = J·α + ½·(dJ/dθ)·ω² + m·g·k, and friction, where J = J0 + m·k²."""
        mass = self.lifted_kg(self.height_mm(angle), pallet_kg)
        weight = mass * GRAVITY * self.gain(angle)
        dynamic = (self.own_inertia + mass * self.inertia(angle)) * acceleration
        dynamic += mass * self.inertia_slope(angle) * speed**2 / 2
        friction = weight * self.rubbed + self.idle_nm
        return dynamic + weight * self.passed + sliding(speed, _FRICTION_FADE_RAD_S) * friction

    def raising_nm(self, pallet_kg: float, friction_scale: float = 1.0) -> float:
        """Return the highest steady torque on the way up."""
        weight = (self.lift.deck_kg + pallet_kg) * GRAVITY * max(self.gain.ys)
        return weight * self.passed + friction_scale * (weight * self.rubbed + self.idle_nm)

    def limits(self, pallet_kg: float, friction_scale: float = FRICTION_RESERVE) -> Limits:
        """As fast as the motor's line allows with this load, and some more friction."""
        needed = _TORQUE_RESERVE * self.raising_nm(pallet_kg, friction_scale)
        speed = min(self.motor.rated_speed_rad_s, self.motor.speed_at(needed))
        # By this reckoning an overload may leave no speed at all, and it must still be set down.
        speed = max(speed, _CRAWL_SHARE * self.motor.rated_speed_rad_s)
        return Limits(speed, self.lift.acceleration_rad_s2, self.lift.jerk_rad_s3)

    def starting_limits(self, pallet_kg: float, friction_scale: float) -> Limits:
        """For setting off upwards with the load already on, where the line leaves little.

        Easing into full speed at jerk j asks for at most J²·j / (2·slope) more than the line adds.
        """
        limits, motor = self.limits(pallet_kg, friction_scale), self.motor
        line_nm = motor.stall_torque_nm - motor.slope_nm_s * limits.speed
        spare_nm = line_nm - self.raising_nm(pallet_kg, friction_scale)
        jerk = 2 * motor.slope_nm_s * spare_nm / (_INERTIA_RESERVE * self.own_inertia) ** 2
        jerk = clamp(jerk, _GENTLEST_SHARE * limits.jerk, limits.jerk)
        return Limits(limits.speed, limits.acceleration, jerk)

    def handling_heat(self, pallet_kg: float) -> float:
        """Return the I²t that a pallet adds: weighing, lowering and all are about 2.5 raises."""
        strain = self.raising_nm(pallet_kg, FRICTION_RESERVE) / self.motor.rated_torque_nm
        raising_s = self.stroke_rad / self.limits(pallet_kg).speed
        return 2.5 * strain**2 * raising_s / self.motor.heat_time_s

    def weigh(self, up_nm: float, down_nm: float, gain: float) -> tuple[float, float]:
        """Return the pallet's mass and the lift's efficiency, from steady torques both ways.

        Friction changes sign with the direction, so it drops out of their mean.
        """
        weight = (up_nm + down_nm) / 2 / self.passed
        return weight / (GRAVITY * gain) - self.lift.deck_kg, weight / max(
            up_nm - self.idle_nm, 1e-9
        )


@dataclass(frozen=True)
class TravelModel:
    travel: Travel
    motor: Motor
    own_kg: float
    rated_kg: float

    def torque(self, speed: float, acceleration: float, pallet_kg: float) -> float:
        """M = (J0 + m·r²)·α + sign(ω)·(c·m·g·r + friction), where r is metres a radian."""
        mass, radius = self.own_kg + pallet_kg, self.travel.m_per_rad
        inertia = self.motor.inertia_kg_m2 + self.travel.inertia_kg_m2 + mass * radius**2
        friction = self.travel.rolling_resistance * mass * GRAVITY * radius + self.motor.friction_nm
        return inertia * acceleration + sliding(speed, _FRICTION_FADE_RAD_S) * friction

    def limits(self, pallet_kg: float) -> Limits:
        """In metres: between the empty and the loaded settings, by the load."""
        t, share = self.travel, min(pallet_kg / self.rated_kg, 1.0)
        return Limits(
            t.empty_speed_m_s + share * (t.loaded_speed_m_s - t.empty_speed_m_s),
            t.empty_acceleration_m_s2
            + share * (t.loaded_acceleration_m_s2 - t.empty_acceleration_m_s2),
            t.jerk_m_s3,
        )

    def peak_nm(self, pallet_kg: float) -> float:
        limits, radius = self.limits(pallet_kg), self.travel.m_per_rad
        return self.torque(limits.speed / radius, limits.acceleration / radius, pallet_kg)


def ramp_length(limits: Limits) -> float:
    """Return at least the way from full speed to rest: v/2 · (v/a + a/j)."""
    return (
        limits.speed / 2 * (limits.speed / limits.acceleration + limits.acceleration / limits.jerk)
    )
