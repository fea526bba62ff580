"""One axis: what a machine commands, and the order in which its parts work in a cycle."""

import math

from runtime.base.errors import Refused
from runtime.base.state import Stateful
from runtime.devices.drive import NO_CODE
from runtime.motion.compensation import Compensation
from runtime.motion.feedback import Feedback
from runtime.motion.homing import Homing
from runtime.motion.in_position import SETTLING_LIMIT_S
from runtime.motion.jog import Jog
from runtime.motion.power import Power
from runtime.motion.servo import Servo
from runtime.motion.settling import Phase, Settling
from runtime.motion.spec import AxisSpec, Limits, Wiring
from runtime.motion.take_up import TakeUp
from runtime.motion.trajectory import Trajectory, require_usable

_REBASE_TOLERANCES = 4
_NEARLY = 0.7


class Axis(Stateful, version=1):
    """Commands return the longest that they can take, or raise `Refused` and change nothing."""

    feedback: Feedback
    """Where motor and load are."""
    power: Power
    """The order of drive and brake."""
    trajectory: Trajectory
    """The load's reference."""
    servo: Servo
    """The motor's set-points."""
    homing: Homing
    """The search for the reference point."""
    take_up: TakeUp
    """The motor's lead on the load."""
    compensation: Compensation | None = None
    """It has one if its spec has `backlash`."""
    settling: Settling
    _settle_at_end: bool = False

    def __init__(self, spec: AxisSpec, wiring: Wiring, cycle_s: float) -> None:
        self.spec = spec
        """What it was made from."""
        self.wiring = wiring
        """Its devices and pins."""
        self.feedback = Feedback(spec, wiring, cycle_s)
        self.power = Power(spec, wiring, cycle_s)
        self.trajectory = Trajectory(cycle_s)
        self.servo = Servo(spec, wiring.drive, cycle_s)
        self.homing = Homing(spec, wiring, self.feedback, self.trajectory)
        self.take_up = TakeUp(
            spec.motor.speed - spec.limits.speed,
            spec.motor.acceleration - spec.limits.acceleration,
            spec.counts_per_unit,
            cycle_s,
        )
        if spec.backlash:
            self.compensation = Compensation(
                spec, spec.backlash, self.feedback, self.take_up, cycle_s
            )
        self.settling = Settling(spec, self.feedback, self.compensation, cycle_s)
        self._jog = Jog(
            name="the axis",
            unit=spec.unit,
            low=spec.low,
            high=spec.high,
            endless=spec.endless,
            top_speed=spec.limits.speed,
            search_speed=spec.homing.search_speed,
        )
        self._drives = wiring.drives
        self._switches = (
            (-1, "negative", wiring.negative_limit),
            (1, "positive", wiring.positive_limit),
        )

    @property
    def at_rest(self) -> bool:
        """No move is under way, or still settling."""
        moving = self.trajectory.moving or self.take_up.moving or self.homing.active
        return not moving and self.settling.phase is not Phase.SETTLING

    @property
    def online(self) -> bool:
        """All of its drives are online."""
        return all(drive.online for drive in self._drives)

    @property
    def position(self) -> float | None:
        """The load's measured position, or None while that cannot be trusted."""
        if not self.feedback.referenced or self._disagrees():
            return None
        return self._within_turn(self.feedback.position)

    @property
    def setpoint(self) -> float | None:
        """Where the load should be, or None without a reference."""
        return self._within_turn(self.trajectory.position) if self.feedback.referenced else None

    @property
    def motor(self) -> float:
        """Where the motor is; for a pair, the mean."""
        return self.feedback.motor

    def remade(self, spec: AxisSpec, wiring: Wiring) -> "Axis":
        """Return a new axis of the same sort."""
        return Axis(spec, wiring, wiring.drive.cycle_s)

    def target_for(self, position: float) -> float:
        """Return where a move to `position` ends: on an endless axis, by the shortest way."""
        if not self.spec.endless:
            return position
        here = self.trajectory.position
        return here + math.remainder(position - here, self.spec.span)

    def require_reference(self) -> None:
        """Raise `Refused` unless it is homed."""
        if not self.feedback.referenced:
            raise Refused("the axis has no reference; send home first")

    def move_to(self, position: float, speed: float | None = None) -> float:
        """Go to a position, or give the running move a new one."""
        spec = self.spec
        self.require_reference()
        if not spec.endless and not spec.low <= position <= spec.high:
            raise Refused(f"{position:g} is outside {spec.low:g} to {spec.high:g} {spec.unit}")
        moving_s = self._go(self.target_for(position), speed, settle=True)
        return moving_s + SETTLING_LIMIT_S

    def jog(self, speed: float) -> float:
        """Run at `speed` towards the soft limit, or for a bounded way if there is none."""
        here, referenced = self.trajectory.position, self.feedback.referenced
        return self._go(*self._jog.plan(here, speed, referenced=referenced), settle=False)

    def home(self) -> float:
        """Find the reference."""
        if self._nearly_disagrees():
            self._tie_afresh()
        if self.spec.homing.method == "absolute":
            self.feedback.doubted, self.feedback.referenced = False, True
            if self.compensation and self.compensation.mode == "none":  # nothing else would
                self.trajectory.rest_at(self.trajectory.position + self.feedback.close_gap())
            return 0.0
        self.settling.cancel()
        self._settle_at_end = self.feedback.referenced = False
        self.homing.start()
        return self.homing.longest_s

    def halt(self) -> None:
        """Ramp to a stop, and leave the load wherever that is."""
        if not self.trajectory.moving:
            self.take_up.target = None
        self.trajectory.stop()
        self.homing.cancel()
        self.settling.cancel()
        self._settle_at_end = False

    def rebase(self, offset: float) -> None:
        """At rest, change the compensation by moving the reference rather than the motor."""
        self.trajectory.rest_at(self.trajectory.position + self.take_up.offset - offset)
        self.take_up.rest_at(offset)

    def recover(self) -> None:
        """Call it at a reset. A gap that is nearly an alarm must not be left to become one."""
        if self._disagrees():
            self.feedback.doubt()
        if self._nearly_disagrees():
            self.feedback.forget()

    def supervise(self, causes: dict[str, str]) -> None:
        """Take this cycle's feedback, and add what is wrong to `causes`, by alarm name."""
        feedback = self.feedback
        feedback.update()
        if not feedback.aligned and feedback.fresh and self.power.off:
            feedback.align()
            if self.compensation:
                self.compensation.cast_off()
        self.power.advance(feedback.motor_speed, causes)
        self._watch_drives(causes)
        if self.power.holding:
            self.servo.supervise(causes)
        if self._disagrees():
            causes["encoders_disagree"] = (
                f"motor and load are {abs(feedback.gap):.3f} {self.spec.unit} apart; "
                f"{self.spec.tolerances.disagreement:g} {self.spec.unit} is allowed"
            )
        self._watch_switches(causes)
        self.homing.failure.supervise(causes)
        self.settling.in_position.supervise(causes)

    def plan(self) -> None:
        """Advance the load's reference by one cycle."""
        if not self.power.holding:
            self._shadow()
            return
        if self.homing.active and (shift := self.homing.advance()) is not None:
            self._take_reference(shift)
        self.trajectory.advance()

    def drive(self) -> None:
        """Compensate the reference, and make it the drive's set-point."""
        if not self.power.holding:
            return
        reference = self.trajectory
        if self.compensation:
            self.compensation.follow(reference.position, reference.speed, reference.acceleration)
        if self._settle_at_end and not reference.moving:
            self._settle_at_end = False
            self.settling.begin()
        if self.settling.phase is not Phase.IDLE:
            self.settling.advance(
                reference.position, self.take_up.moving, self.servo.following_error
            )
        self.take_up.advance()
        self.servo.end_counts = None if reference.moving else self._end_of_take_up()
        self._send(
            reference.position + self.take_up.offset + self.spec.windup_s2 * reference.acceleration,
            self.spec.feedforward(reference.position, reference.speed, reference.acceleration),
        )

    def _end_of_take_up(self) -> float | None:
        if not self.take_up.moving or (offset := self.take_up.target) is None:
            return None
        return self.feedback.counts_at(self.trajectory.position + offset)

    def _send(self, motor: float, torque_nm: float) -> None:
        self.servo.send(self.feedback.counts_at(motor), torque_nm)

    def _take_reference(self, shift: float) -> None:
        self.feedback.shift(shift)
        self.feedback.referenced = True
        self.trajectory.rest_at(self.trajectory.position + shift)

    def _disagrees(self) -> bool:
        return self.feedback.aligned and abs(self.feedback.gap) > self.spec.tolerances.disagreement

    def _nearly_disagrees(self) -> bool:
        return abs(self.feedback.gap) > _NEARLY * self.spec.tolerances.disagreement

    def _tie_afresh(self) -> None:
        """Close the gap in the coordinates, while the motor stays where it is."""
        self.rebase(0.0)
        self.trajectory.rest_at(self.trajectory.position + self.feedback.close_gap())
        if self.compensation:
            self.compensation.cast_off()

    def _within_turn(self, position: float) -> float:
        spec = self.spec
        return spec.low + (position - spec.low) % spec.span if spec.endless else position

    def _go(self, target: float, speed: float | None, *, settle: bool) -> float:
        limits = self.spec.limits
        if speed is not None and not speed >= limits.speed:  # NaN must not mean full speed
            limits = Limits(speed, limits.acceleration, limits.jerk)
        require_usable(limits)
        if self.compensation and not self.trajectory.moving:
            self.compensation.note_rest()
            off = self.feedback.position - self.trajectory.position
            far = abs(off) > _REBASE_TOLERANCES * self.spec.tolerances.in_position
            if far and self.compensation.mode != "none" and not self.take_up.moving:
                # The move's direction must be the load's, so start from where the load is.
                self.rebase(self.take_up.offset - off)
        self.trajectory.move_to(target, limits)
        self.settling.cancel()
        self._settle_at_end = settle
        return self.trajectory.duration_s

    def _shadow(self) -> None:
        """While the drive does not follow, the set-points follow the machine."""
        feedback, compensation = self.feedback, self.compensation
        offset = feedback.smooth_gap if compensation and compensation.mode != "none" else 0.0
        self.trajectory.rest_at(self.motor - offset)
        self.take_up.rest_at(offset)
        self.servo.rest_at(self.wiring.drive.counts)
        self.halt()
        if compensation:
            compensation.abandon()

    def _watch_drives(self, causes: dict[str, str]) -> None:
        for drive in self._drives:
            if drive.faulted:
                causes["drive_fault"] = f"{drive.label}: {drive.error or NO_CODE}"
            if drive.warning and drive.online:
                causes["drive_warning"] = f"{drive.label}: {drive.error or NO_CODE}"

    def _watch_switches(self, causes: dict[str, str]) -> None:
        for direction, side, switch in self._switches:
            if switch and switch.low:
                # Proving the brake pushes both ways, and must not keep it from leaving the switch.
                if self.trajectory.speed * direction > 0 and not self.power.brake_held:
                    causes["overtravel"] = f"it ran onto the {side} limit switch"
                causes[f"{side}_limit"] = f"the {side} limit switch is pressed"
