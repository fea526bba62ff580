"""Hands the motor's set-points to the drive, and watches that the motor follows them."""

import math

from runtime.base.clamp import clamp
from runtime.base.state import Stateful
from runtime.devices.drive import Drive
from runtime.motion.spec import AxisSpec

_LOOP_GAIN_PER_CYCLE = 0.1  # of the position loop in mekik; well damped with two cycles' delay
_STRAINED = 0.9  # of a lowered limit, which the drive itself will not pass


class Servo(Stateful, version=1):
    """Works in the drive's counts, which homing does not shift."""

    counts: float = 0.0
    """The latest set-point."""
    following_error: float = 0.0
    """How far the motor is behind its set-point."""
    end_counts: float | None = None
    """Where the set-points will come to rest, if that is known."""
    _due_counts: float = 0.0  # the set-point that the next feedback should show
    _strained_s: float = 0.0

    def __init__(self, spec: AxisSpec, drive: Drive, cycle_s: float) -> None:
        self._spec = spec
        self._drive = drive
        self._cycle_s = cycle_s
        self._most_nm = spec.motor.torque_nm
        if limit_nm := drive.duty.torque_limit_nm:
            self._most_nm = _STRAINED * limit_nm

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
        strained = drive.reports_torque and abs(drive.torque_nm) > self._most_nm
        self._strained_s = self._strained_s + self._cycle_s if strained else 0.0
        if self._strained_s > spec.tolerances.stall_s:
            causes["stall"] = (
                f"the motor gives {abs(drive.torque_nm):.3f} Nm, and has been over "
                f"{self._most_nm:g} Nm for {spec.tolerances.stall_s:g} s"
            )

    def send(self, counts: float, torque_nm: float) -> None:
        spec, drive = self._spec, self._drive
        drive.target_counts = round(counts)
        if drive.takes == "targets":
            self._lead(counts)
        elif drive.takes == "speeds":
            correction = _LOOP_GAIN_PER_CYCLE * self.following_error * spec.counts_per_unit
            drive.target_counts_s = self._within_speed(counts - self.counts + correction)
        drive.feedforward_nm = clamp(torque_nm, -self._most_nm, self._most_nm)
        self._due_counts, self.counts = self.counts, counts

    def _lead(self, counts: float) -> None:
        """Such a drive stops at its target, and hears of the next only now and then.

        So it is sent the speed until then, and as the target the nearest place where the
        reference could come to rest.
        """
        spec, cycles = self._spec, self._drive.target_every_cycles
        step = counts - self.counts
        change = step - (self.counts - self._due_counts)
        behind = self.following_error * spec.counts_per_unit
        mean = step + change * (cycles - 1) / 2
        mean = mean if mean * step > 0 else 0.0
        braking = spec.motor.acceleration * spec.counts_per_unit * self._cycle_s**2
        ahead = mean * (cycles + abs(mean) / (2 * braking))
        if self.end_counts is not None:
            left = self.end_counts - counts
            ahead = clamp(ahead, min(left, 0.0), max(left, 0.0))
        self._drive.target_counts = round(counts + ahead)
        catching_up = _LOOP_GAIN_PER_CYCLE * behind
        pace = abs(mean) + catching_up * math.copysign(1, mean) if mean else abs(behind) / cycles
        self._drive.target_counts_s = self._within_speed(max(pace, 0.0))

    def _within_speed(self, counts_a_cycle: float) -> float:
        limit = self._spec.motor.speed * self._spec.counts_per_unit
        return clamp(counts_a_cycle / self._cycle_s, -limit, limit)
