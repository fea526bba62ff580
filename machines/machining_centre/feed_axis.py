"""One feed axis: the general axis, with its linkage, corrections, heat and wear."""

import math
from collections import deque
from typing import Any

from machines.machining_centre.axes import LinearAxis, ScrewAxis
from machines.machining_centre.config import MillSettings
from machines.machining_centre.duty import Duty
from machines.machining_centre.model import AxisModel
from machines.machining_centre.thermal import ScrewHeat
from machines.machining_centre.wear import Wear
from machines.machining_centre.wiring import build_axis, build_correction
from runtime import Stateful
from runtime.devices import IoModule
from runtime.machine import Hardware
from runtime.motion import (
    FEEDBACK_DELAY_CYCLES,
    Axis,
    DragWatch,
    Gantry,
    InPosition,
    Jog,
    PitchCorrection,
)

_ERROR_SMOOTHING_S = 0.02
_SETTLED_S = 0.04
_STEADY = 0.02  # of the acceleration limit
_STILL_S = 1.0
_WIND_UP_MM = 0.1
_GROWTH_MM_S = 0.003  # more than any screw grows


class FeedAxis(Stateful, version=1):
    """Its own positions are the load's. Those of `axis` are travel."""

    axis: Axis
    _drag: DragWatch | None
    heat: ScrewHeat | None = None
    correction: PitchCorrection
    in_position: InPosition
    duty: Duty
    wear: Wear
    commanded: bool = False
    """The machine has been told to move since it was enabled. Until then no scale moves it."""
    _aligned: bool = False
    _referenced: bool = False
    _steady: bool = False
    _still_s: float = 0.0
    _answered: tuple[float, float] = (
        0.0,
        0.0,
    )  # where motor and scale were when the scale last moved
    _error: float = 0.0  # of the load, by the scale
    _sent: deque[tuple[float, float, float]]
    """The latest references. The feedback answers the oldest."""

    def __init__(self, name: str, settings: MillSettings, hardware: Hardware, io: IoModule) -> None:
        table = self.table = settings.axes[name]
        cycle_s = self._cycle_s = hardware.cycle_s
        self.model = AxisModel.of(table)
        self.axis = build_axis(name, self.model, hardware, io)
        self._drag = None if table.brake_output is None else DragWatch(self.axis)
        if isinstance(table, ScrewAxis):
            self.heat = ScrewHeat(table, settings.room_c, settings.cooling)
        self.correction = build_correction(self.model, self.heat, cycle_s)
        self.in_position = InPosition(table.travel_unit, cycle_s, dwell_s=_SETTLED_S)
        self._jog = Jog(
            name=name,
            unit=table.unit,
            low=table.limits[0],
            high=table.limits[1],
            endless=self.axis.spec.endless,
            top_speed=self.model.limits.speed,
            search_speed=self.model.limits.speed / 3,
            margin=self.axis.spec.tolerances.in_position,
        )
        self.duty = Duty(self.model, self.axis, cycle_s)
        self.wear = Wear(self.model, self.axis.spec, cycle_s)
        self._has_scale = table.load_scale is not None
        self._corrects = table.compensation != "none"
        self._dual_loop = self._has_scale and table.compensation == "dual_loop"
        self._sent = deque([(0.0, 0.0, 0.0)] * FEEDBACK_DELAY_CYCLES, FEEDBACK_DELAY_CYCLES)

    @property
    def homed(self) -> bool:
        return self.axis.feedback.referenced

    @property
    def reference(self) -> float:
        """Where the load should be. On an endless axis it counts on past a turn."""
        return self._position_at(self.axis.trajectory.position)

    @property
    def position(self) -> float | None:
        axis = self.axis
        if axis.position is None or self._has_scale:
            return axis.position
        return self.within_turn(self._position_at(axis.motor - axis.take_up.offset - self._windup))

    @property
    def speed(self) -> float:
        linkage, speed = self.model.linkage, self.axis.feedback.motor_speed
        return speed / linkage.gain(self.reference) if linkage else speed

    @property
    def at_rest(self) -> bool:
        """The correction may go on creeping, as the screw cools."""
        axis = self.axis
        squaring = isinstance(axis, Gantry) and axis.squaring
        return not (axis.trajectory.moving or axis.homing.active or squaring)

    def plan_jog(self, speed: float) -> tuple[float, float]:
        """An endless axis has no end to run into, and so needs no reference."""
        return self._jog.plan(self.reference, speed, referenced=self.homed or self._jog.endless)

    def settle(self) -> bool:
        """Call it in each cycle after its move. Return whether it is in position."""
        axis, take_up = self.axis, self.axis.take_up
        to_take_up = 0.0 if take_up.target is None else take_up.target - take_up.offset
        off = max(abs(axis.servo.following_error), abs(to_take_up), abs(self._error))
        return self.in_position.wait(off, inside=off <= axis.spec.tolerances.in_position)

    def within_turn(self, position: float) -> float:
        return position % 360 if self.axis.spec.endless else position

    def supervise(self, causes: dict[str, str], *, cutting: bool) -> None:
        axis, feedback, wear = self.axis, self.axis.feedback, self.wear
        axis.supervise(causes)
        self.in_position.supervise(causes)
        self.duty.supervise(causes)
        if self._drag and (drag := self._drag.watch(self.table.motor.rated_torque_nm)):
            causes["stall"] = drag
        if wear.worn:
            causes["worn"] = wear.worn
        travel, speed, acceleration = self._sent[0]
        if abs(acceleration) < _STEADY * axis.spec.limits.acceleration:
            acceleration = 0.0  # a linkage's screws never quite keep their speed
        motion = travel, speed, acceleration
        self._still_s = 0.0 if axis.trajectory.moving else self._still_s + self._cycle_s
        self._steady = feedback.fresh and bool(speed) and not acceleration and not cutting
        if not feedback.fresh:
            return
        if isinstance(self.table, LinearAxis) and self._has_scale:
            self._watch_scale(self.table, causes)
        if self.heat and (moved := feedback.motor_speed):
            load_n = self.model.passed(*motion) * self.model.newtons_per_nm
            self.heat.rub(travel, moved, load_n, self._cycle_s)
        if speed:
            wear.take(motion, [drive.torque_nm for drive in axis.wiring.drives], cutting=cutting)
        else:
            wear.rest()
        if wear.backlash and axis.power.holding and not cutting:
            wear.backlash.take(speed, feedback.load, self._gap)
        elif wear.backlash:
            wear.backlash.estimate.discard()

    def follow(self, position: float, speed: float, acceleration: float) -> None:
        """Take this cycle's reference from a move. At its end, speed and acceleration are 0."""
        if linkage := self.model.linkage:
            position, speed, acceleration = linkage.follow(position, speed, acceleration)
        if speed or acceleration:
            self.axis.trajectory.follow(position, speed, acceleration)
        else:
            self.axis.trajectory.rest_at(position)

    def move(self) -> None:
        axis, reference = self.axis, self.axis.trajectory
        axis.plan()
        if axis.feedback.aligned != self._aligned:
            self._align()
        if reference.speed:
            self._take_side(math.copysign(1.0, reference.speed))
        self.commanded &= axis.power.holding
        self._error = self._error if self._dual_loop and axis.power.holding else 0.0
        if self._corrects and self.homed:
            self._correct()
        self._referenced = self.homed
        axis.drive()
        self._sent.append((reference.position, reference.speed, reference.acceleration))

    def warm(self, air_c: float, sensor_c: float | None, *, cooled: bool) -> None:
        """Take a step of the thermal model, and correct it by the sensor or else by the scale."""
        assert self.heat
        heat, feedback, travel = self.heat, self.axis.feedback, self.axis.trajectory.position
        before = heat.growth_mm(travel)
        heat.air_c = air_c
        heat.step(cooled=cooled)
        if sensor_c is not None:
            moving = self.axis.trajectory.moving
            settling = not moving and self._still_s < _STILL_S and self.axis.power.holding
            jumped = heat.take_sensor(sensor_c, may_jump=not settling)
            if jumped and not moving and not self._dual_loop:
                self._referenced = False  # so the reference gives way, and nothing moves
        elif self._has_scale and self._steady and self.axis.position is not None:
            heat.take_scale(feedback.load, self._sent[0][1] > 0, -self._gap)
        if self._dual_loop:
            self.correction.absorb(before - heat.growth_mm(travel))

    def export(self) -> dict[str, Any]:
        return {
            "wear": self.wear.export(),
            "motor_heat": self.duty.export(),
            "screw": self.heat.export() if self.heat else None,
        }

    def adopt(self, stored: dict[str, Any]) -> None:
        self.wear.adopt(stored["wear"])
        self.duty.adopt(stored["motor_heat"])
        if self.heat:
            self.heat.adopt(stored["screw"])
        self._aligned = False  # so that the correction is tied to the new temperatures

    def rest(self, seconds: float) -> None:
        self.duty.rest(seconds)
        if self.heat:
            self.heat.rest(seconds)

    @property
    def _windup(self) -> float:
        return self.axis.spec.windup_s2 * self._sent[0][2]

    @property
    def _gap(self) -> float:
        """The motors' lead on the scale, without what acceleration winds up."""
        inertial = self.model.load_inertia / self.model.stiffness * self._sent[0][2]
        return self.axis.motor - self.axis.feedback.load - inertial

    def _watch_scale(self, table: LinearAxis, causes: dict[str, str]) -> None:
        """The loop would chase a frozen scale, so the motor may go only so far unanswered."""
        axis, (motor, load) = self.axis, self._answered
        gone = axis.motor - motor
        if not axis.power.holding or abs(axis.feedback.load - load) > table.in_position_mm:
            self._answered = axis.motor, axis.feedback.load
        elif abs(gone) > 3 * table.worn_backlash_mm + _WIND_UP_MM:
            causes["encoders_disagree"] = (
                f"the motor went {abs(gone):.2f} mm, and the scale stood still"
            )
            axis.feedback.doubt()
        else:
            self._answered = motor + math.copysign(_GROWTH_MM_S * self._cycle_s, gone), load

    def _position_at(self, travel: float) -> float:
        return self.model.linkage.position(travel) if self.model.linkage else travel

    def _align(self) -> None:
        """The motor's count has been tied to the scale, or to nothing yet; or that is lost."""
        axis = self.axis
        self._aligned = axis.feedback.aligned
        if self.heat:
            self.heat.forget_scale()
        if not self._aligned or axis.power.holding:
            return
        if self._has_scale:
            self.correction.side = 0.0
            self.correction.tie(axis.feedback.load, self._gap)
        elif not self.homed:  # it is likelier to be near home than where its counter says
            axis.feedback.shift(axis.spec.homing.position - axis.motor)
            axis.plan()

    def _take_side(self, side: float) -> None:
        correction, backlash = self.correction, self.wear.backlash
        if side != correction.side:
            correction.side = side
            if backlash and (learned := backlash.estimate.overall) is not None:
                correction.extra = learned + backlash.windup - correction.tabled_backlash

    def _correct(self) -> None:
        axis, correction, reference = self.axis, self.correction, self.axis.trajectory
        unbidden = self._dual_loop and not self.commanded
        if not axis.power.holding or not self._referenced or unbidden:
            # Nothing may move for this, so the reference gives way instead.
            if self._dual_loop:
                correction.tie(axis.feedback.load, self._gap)
            axis.rebase(correction.offset(axis.motor - correction.offset(axis.motor)))
        elif axis.power.on:
            if self._dual_loop and axis.feedback.fresh:
                self._close_loop()
            axis.take_up.target = correction.offset(reference.position)

    def _close_loop(self) -> None:
        travel, speed, _ = self._sent[0]
        error = travel - self.axis.feedback.load
        self._error += min(1.0, self._cycle_s / _ERROR_SMOOTHING_S) * (error - self._error)
        close = not speed and abs(self._error) < self.axis.spec.tolerances.in_position / 2
        self.correction.follow(
            self.axis.trajectory.position, None if close else self._gap, resting=not speed
        )
