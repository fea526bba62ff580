"""Hands the motor's set-points to the drive, and watches that the motor follows them."""

from runtime.fieldbus.drive import Drive
from runtime.motion.spec import AxisSpec
from runtime.state import Stateful

_LOOP_GAIN_PER_CYCLE = 0.1  # of the position loop in CSV; well damped with two cycles' delay


class Servo(Stateful):
    """Works in the drive's counts, which homing does not shift."""

    def __init__(self, spec: AxisSpec, drive: Drive, cycle_s: float) -> None:
        self.counts = 0.0
        """The latest set-point."""
        self.following_error = 0.0
        self._spec = spec
        self._drive = drive
        self._cycle_s = cycle_s
        self._due_counts = 0.0  # the set-point that the next feedback should show
        self._strained_s = 0.0

    def rest_at(self, counts: float) -> None:
        self.counts = self._due_counts = counts
        self.following_error = self._strained_s = 0.0

    def supervise(self, causes: dict[str, str]) -> None:
        spec, drive = self._spec, self._drive
        if not drive.fresh:
            return
        self.following_error = error = (self._due_counts - drive.counts) / spec.counts_per_unit
        speed = abs(self.counts - self._due_counts) / spec.counts_per_unit / self._cycle_s
        allowed = spec.tolerances.following + speed * spec.tolerances.following_lag_s
        if abs(error) > allowed:
            causes["following_error"] = (
                f"the motor is {abs(error):.3f} {spec.unit} from its set-point; "
                f"{allowed:.3f} {spec.unit} is allowed at {speed:.1f} {spec.unit}/s"
                + ("" if drive.obeying else ". The drive reports that it limits or ignores it")
            )
        strained = abs(drive.torque_nm) > spec.motor.torque_nm
        self._strained_s = self._strained_s + self._cycle_s if strained else 0.0
        if self._strained_s > spec.tolerances.stall_s:
            causes["stall"] = (
                f"the motor gives {abs(drive.torque_nm):.3f} Nm, and has been over "
                f"{spec.motor.torque_nm:g} Nm for {spec.tolerances.stall_s:g} s"
            )

    def send(self, counts: float, torque_nm: float) -> None:
        spec, drive = self._spec, self._drive
        drive.target_counts = round(counts)
        if drive.settings.mode == "csv":
            correction = _LOOP_GAIN_PER_CYCLE * self.following_error * spec.counts_per_unit
            counts_s = (counts - self.counts + correction) / self._cycle_s
            limit = spec.motor.speed * spec.counts_per_unit
            drive.target_counts_s = max(-limit, min(counts_s, limit))
        drive.feedforward_nm = max(-spec.motor.torque_nm, min(torque_nm, spec.motor.torque_nm))
        self._due_counts, self.counts = self.counts, counts
