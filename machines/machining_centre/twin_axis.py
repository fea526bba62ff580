"""The twin of one feed axis: motors, screws that are springs with lost motion, and one load."""

import math
import random
from dataclasses import dataclass

from machines.machining_centre.axes import RotaryAxis, TiltAxis
from machines.machining_centre.model import AxisModel
from machines.machining_centre.twin_heat import TrueScrew
from machines.mechanics import slide
from runtime import clamp
from runtime.twin import STEP_S, SimulatedDrive

_CLASS_LENGTH_MM = 300.0
_BRAKE = 1.3  # times the rated torque


@dataclass(frozen=True)
class PitchError:
    """A wrong lead, a long wave and a wobble with each turn: together 1 in the worst 300 mm."""

    slope: float
    waves: tuple[tuple[float, float, float], ...]  # amplitude, radians for a unit, phase

    @classmethod
    def of_screw(cls, rng: random.Random, way: int, lead_mm: float) -> "PitchError":
        lead, length_mm = rng.uniform(0.4, 0.6), rng.uniform(600, 900)
        long = (0.94 - lead) / 2 / math.sin(math.pi * _CLASS_LENGTH_MM / length_mm)
        waves = (long, math.tau / length_mm), (0.03, math.tau / lead_mm)
        return cls(
            way * lead / _CLASS_LENGTH_MM, tuple((*w, rng.uniform(0, math.tau)) for w in waves)
        )

    @classmethod
    def of_wheel(cls, rng: random.Random) -> "PitchError":
        return cls(0.0, ((0.5, math.tau / 360, rng.uniform(0, math.tau)),))

    def __call__(self, travel: float) -> float:
        error = self.slope * travel
        for amplitude, rate, phase in self.waves:
            error += amplitude * math.sin(rate * travel + phase)
        return error


class Side:
    """One motor and its screw, in radians of the motor. The index pulse is at `index_rad`."""

    def __init__(self, drive: SimulatedDrive, pitch: PitchError, index_rad: float) -> None:
        self.drive = drive
        self.pitch = pitch
        self.index_rad = index_rad
        self.rad = self.rad_s = 0.0
        self.nut_rad = 0.0
        """It follows `rad`, but stays behind by half of the backlash."""
        self.error_rad = 0.0
        self.passed_nm = self.motor_nm = self.binding_nm = self.heat = 0.0


class TrueAxis:
    """The nuts are preloaded, so the load cannot fly through their lost motion."""

    def __init__(self, model: AxisModel, sides: list[Side], screw: TrueScrew | None) -> None:
        self.model = model
        self.sides = sides
        self.screw = screw
        """Both screws of a pair are equally warm."""
        self.friction_scale = self.inertia_scale = 1.0
        self.backlash = self.pitch_error = 0.0
        self.force_nm = self.cut_nm = 0.0
        """For each motor: a standing force, and one that opposes motion."""
        self.jammed = False
        self._rad = self._rad_s = 0.0
        self._racking = model.racking if len(sides) > 1 else 0.0
        self.home = model.table.travel_at(model.table.home)

    @property
    def travel(self) -> float:
        return self._rad / self.model.rad_per_unit

    @property
    def position(self) -> float:
        table = self.model.table
        if isinstance(table, TiltAxis):
            return math.degrees(math.asin(clamp(self.travel / table.arm_mm, -1, 1)))
        return self.travel % 360 if isinstance(table, RotaryAxis) else self.travel

    @property
    def speed(self) -> float:
        return self._rad_s / self.model.rad_per_unit

    @property
    def skew(self) -> float:
        """Of the structure: how far the first nut is ahead of the last."""
        first, last = self.sides[0], self.sides[-1]
        apart = first.nut_rad + first.error_rad - last.nut_rad - last.error_rad
        return apart / self.model.rad_per_unit

    def place(self, travel: float, skew: float, within_play: float) -> None:
        model = self.model
        self._rad = travel * model.rad_per_unit
        self._find_errors()
        for side, way in zip(self.sides, (1, -1), strict=False):
            stretched = (
                model.weight_at(travel) / model.stiffness + way * skew * model.rad_per_unit / 2
            )
            side.nut_rad = self._rad + stretched - side.error_rad
            side.rad = side.nut_rad + within_play * self.backlash * model.rad_per_unit / 2
            side.drive.set_counts(side.rad - side.index_rad, 0)

    def carry_over(self) -> None:
        """The screws have changed at a stroke, which no real one does: move the load with them."""
        before = sum(side.error_rad for side in self.sides)
        self._find_errors()
        self._rad += (sum(side.error_rad for side in self.sides) - before) / len(self.sides)

    def advance(self, dt_s: float, *, braked: bool) -> None:
        model, sides = self.model, self.sides
        if self._rad_s or any(side.rad_s or side.drive.has_torque or not braked for side in sides):
            self._find_errors()
            self._run(dt_s, _BRAKE * model.table.motor.rated_torque_nm * braked)
        else:
            self.carry_over()
            for side in sides:
                side.motor_nm = side.drive.turn(dt_s, side.rad - side.index_rad, 0.0)
        motor = model.table.motor
        for side in sides:
            heating = (side.motor_nm / motor.rated_torque_nm) ** 2
            side.heat += (heating - side.heat) * dt_s / motor.thermal_time_s
        if self.screw:
            speed = sides[0].rad_s / model.rad_per_unit
            self.screw.advance(dt_s, self.travel, speed, sides[0].passed_nm * model.newtons_per_nm)

    def _find_errors(self) -> None:
        travel = self.travel
        grown = self.screw.growth_mm(travel) if self.screw else 0.0
        for side in self.sides:
            pitch = self.pitch_error and side.pitch(travel - self.home) - side.pitch(0.0)
            side.error_rad = (self.pitch_error * pitch + grown) * self.model.rad_per_unit

    def _run(self, dt_s: float, brake_nm: float) -> None:
        """Each body takes a backward Euler step, which stays stable however stiff the screw is."""
        model, sides, scale = self.model, self.sides, self.friction_scale
        steps = math.ceil(dt_s / STEP_S - 1e-9)
        h, stiffness, racking, rub = dt_s / steps, model.stiffness, self._racking, scale * model.rub
        motor_mass = model.motor_inertia * self.inertia_scale / h
        load_mass = model.load_inertia * self.inertia_scale / h
        half_play = self.backlash * model.rad_per_unit / 2
        drag = scale * model.drag(sides[0].rad_s / model.rad_per_unit) + brake_nm
        push = self.force_nm - model.weight_at(self.travel)
        friction = math.inf if self.jammed else scale * model.guide_friction + self.cut_nm
        for side in sides:
            side.motor_nm = 0.0
        for _ in range(steps):
            for side in sides:
                motor_nm = side.drive.turn(h, side.rad - side.index_rad, side.rad_s)
                side.motor_nm += motor_nm / steps
                side.rad_s = slide(
                    side.rad_s * (motor_mass + stiffness * h) + motor_nm - side.passed_nm,
                    drag + side.binding_nm + rub * abs(side.passed_nm),
                    motor_mass + stiffness * h,
                )
                side.rad += side.rad_s * h
                side.nut_rad = clamp(side.nut_rad, side.rad - half_play, side.rad + half_play)
            first = sides[0].nut_rad + sides[0].error_rad
            last = sides[-1].nut_rad + sides[-1].error_rad
            stretch = (first + last) / 2 - self._rad
            self._rad_s = slide(
                self._rad_s * load_mass + push + stiffness * stretch,
                friction,
                load_mass + stiffness * h,
            )
            self._rad += self._rad_s * h
            shared, twist = stiffness * (stretch - self._rad_s * h), racking * (first - last)
            sides[0].passed_nm, sides[-1].passed_nm = shared + twist, shared - twist
        for side in sides:
            side.drive.observe(side.rad - side.index_rad)
