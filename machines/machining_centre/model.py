"""A feed axis as its motors feel it: inertia, friction, weight, and the tilt's linkage."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from machines.machining_centre.axes import AxisTable, LinearAxis, RotaryAxis, ScrewAxis, TiltAxis
from machines.machining_centre.heat import STEEL_KG_M3, bearing_torque
from machines.mechanics import GRAVITY, sliding
from runtime import clamp
from runtime.motion import Limits, Table

RPM = math.tau / 60
_JERK_SHARE = 0.2  # of a ramp's time
_LINKAGE_POINTS = 1024
_FADE_RAD_S = 0.3


@dataclass(frozen=True)
class Linkage:
    """From the load's position to the travel of its screws."""

    travel: Table
    position: Table
    gain: Table
    """Travel for a unit of position."""
    bend: Table
    """The gain's own slope."""

    @classmethod
    def of(cls, axis: TiltAxis) -> Self:
        angles = np.linspace(axis.min_deg - 5, axis.max_deg + 5, _LINKAGE_POINTS)
        travel = Table.of(angles, map(axis.travel_at, angles))
        gain = np.gradient(travel.ys, angles, edge_order=2)
        bend = np.gradient(gain, angles, edge_order=2)
        return cls(travel, travel.inverse(), Table.of(angles, gain), Table.of(angles, bend))

    def follow(self, at: float, speed: float, acceleration: float) -> tuple[float, float, float]:
        """s = f(θ), s′ = f′·θ′, s″ = f′·θ″ + f″·θ′²"""
        gain = self.gain(at)
        return self.travel(at), gain * speed, gain * acceleration + self.bend(at) * speed**2


@dataclass(frozen=True)
class AxisModel:
    """Torques, inertias and stiffness are at the shaft of one motor, in SI units."""

    table: AxisTable
    linkage: Linkage | None
    limits: Limits
    """Of the load, after the screw's critical speed."""
    top_speed: float
    """Of the travel."""
    rad_per_unit: float
    motor_inertia: float
    """With the screw."""
    load_inertia: float
    stiffness: float
    guide_friction: float
    weight: Table
    """The torque that holds it, by travel."""
    nut_friction: float
    bearing_friction: float
    """At 1,000 rpm of the screw."""

    @classmethod
    def of(cls, axis: AxisTable) -> "AxisModel":
        if isinstance(axis, ScrewAxis):
            return _of_screws(axis)
        assert isinstance(axis, RotaryAxis)
        ratio = axis.reduction
        return cls(
            axis,
            linkage=None,
            limits=_limits(axis.max_speed, axis.ramp_s),
            top_speed=axis.max_speed,
            rad_per_unit=math.radians(ratio),
            motor_inertia=axis.motor.inertia_kg_m2,
            load_inertia=axis.inertia_kg_m2 / ratio**2,
            stiffness=axis.stiffness_nm_rad / ratio**2,
            guide_friction=axis.friction_nm / ratio,
            weight=Table((0.0, 360.0), (0.0, 0.0)),
            nut_friction=0.0,
            bearing_friction=0.0,
        )

    @property
    def rub(self) -> float:
        """Friction for each newton metre that is passed on."""
        return 1 / self.table.efficiency - 1

    @property
    def top_rpm(self) -> float:
        return self.top_speed * self.rad_per_unit / RPM

    @property
    def newtons_per_nm(self) -> float:
        return 1000 * self.rad_per_unit

    @property
    def running_torque_nm(self) -> float:
        return self._most_torque(0.0)

    @property
    def peak_torque_nm(self) -> float:
        return self._most_torque(self.top_speed / self.table.quick_stop_s)

    @property
    def racking(self) -> float:
        """Of a pair: one motor's torque for a radian of skew. Two screws and the frame in a row."""
        assert isinstance(self.table, ScrewAxis)
        frame = self.table.racking_n_um * 1e6 / self.newtons_per_nm**2
        return 1 / (2 / self.stiffness + 1 / frame)

    def give(self, torque_nm: float) -> float:
        """Return the travel that a torque winds up."""
        return torque_nm / self.stiffness / self.rad_per_unit

    def weight_at(self, travel: float) -> float:
        xs = self.weight.xs
        return self.weight(clamp(travel, xs[0], xs[-1]))

    def drag(self, speed: float) -> float:
        """Return the friction of motor, nut and bearings without load."""
        rpm = speed * self.rad_per_unit / RPM / self.table.reduction
        own = self.table.motor.friction_nm + self.nut_friction
        return own + bearing_torque(self.bearing_friction, rpm)

    def passed(self, travel: float, speed: float, acceleration: float) -> float:
        """What passes through the nut: F = Jl·α + weight + sign·guides"""
        rad = self.rad_per_unit
        guides = sliding(speed * rad, _FADE_RAD_S) * self.guide_friction
        return self.load_inertia * acceleration * rad + self.weight_at(travel) + guides

    def torque(self, travel: float, speed: float, acceleration: float) -> float:
        """Jm·α + F + sign·(drag + rub·|F|)"""
        if not speed and not acceleration:
            return self.weight_at(travel)
        rad, passed = self.rad_per_unit, self.passed(travel, speed, acceleration)
        friction = sliding(speed * rad, _FADE_RAD_S) * (self.drag(speed) + self.rub * abs(passed))
        return self.motor_inertia * acceleration * rad + passed + friction

    def passed_on(self, torque_nm: float, speed: float, friction: float) -> float:
        """Return F from the torque at steady speed, with friction so many times the nominal."""
        way = math.copysign(friction, speed)
        net = torque_nm - way * self.drag(speed)
        return net / max(0.2, 1 + self.rub * (way if net > 0 else -way))

    def _most_torque(self, acceleration: float) -> float:
        ends = self.weight.xs[0], self.weight.xs[-1]
        return max(
            abs(self.torque(end, way * self.top_speed, way * acceleration))
            for end in ends
            for way in (1, -1)
        )


def _limits(speed: float, ramp_s: float) -> Limits:
    acceleration = speed / ((1 - _JERK_SHARE) * ramp_s)
    return Limits(speed, acceleration, acceleration / (_JERK_SHARE * ramp_s))


def _of_screws(axis: ScrewAxis) -> AxisModel:
    screw, ratio, motors = axis.screw, axis.reduction, len(axis.drives)
    rad_per_mm = math.tau * ratio / screw.lead_mm
    arm_m = 1e-3 / rad_per_mm
    weight_nm = axis.mass_kg * GRAVITY * arm_m / motors
    if isinstance(axis, TiltAxis):
        linkage, guides = Linkage.of(axis), 0.0
        gain = max(linkage.gain.ys)
        angles = np.linspace(axis.min_deg, axis.max_deg, 128)
        weight = Table.of(map(axis.travel_at, angles), weight_nm * np.tan(np.radians(angles)))
    else:
        assert isinstance(axis, LinearAxis)
        linkage, guides, gain = None, axis.guides.friction * weight_nm, 1.0
        weight = Table.of(axis.limits, [weight_nm * axis.vertical] * 2)
    speed = min(axis.max_speed, axis.allowed_rpm / 60 * screw.lead_mm / gain)
    shaft = STEEL_KG_M3 * math.pi / 32 * (screw.diameter_mm / 1000) ** 4 * screw.length_mm / 1000
    return AxisModel(
        axis,
        linkage,
        limits=_limits(speed, axis.ramp_s),
        top_speed=speed * gain,
        rad_per_unit=rad_per_mm,
        motor_inertia=axis.motor.inertia_kg_m2 + shaft / ratio**2,
        load_inertia=axis.mass_kg * arm_m**2 / motors,
        stiffness=screw.stiffness_n_um * 1e6 * arm_m**2,
        guide_friction=guides,
        weight=weight,
        nut_friction=screw.nut_torque_nm / ratio,
        bearing_friction=(screw.bearings * screw.bearing_torque_nm + screw.support_torque_nm)
        / ratio,
    )
