"""Cancelling backlash and transmission error with the help of an encoder on the load.

The motor's set-point is the load's plus an offset. The load is where it should be when that
offset equals the gap on the flank that is pushing it:

- `none` keeps the offset at zero, and only learns.
- `feedforward` takes it from the learned table.
- `dual_loop` adds a trim, which follows the measured gap in motion and is nudged at rest.
"""

from typing import Any

from runtime.base.clamp import clamp
from runtime.base.state import Stateful
from runtime.motion.backlash import BacklashEstimate
from runtime.motion.feedback import Feedback
from runtime.motion.flanks import FlankTable
from runtime.motion.spec import AxisSpec, BacklashSpec
from runtime.motion.take_up import TakeUp

_CONTACT_STEPS = 8  # the load has moved this far, so a flank is pushing it
_TRIM_S = 0.04
_LONGEST_NUDGE_STEPS = 15


class Compensation(Stateful, version=1):
    """Learns the gap between motor and load, and aims the take-up at it."""

    table: FlankTable
    estimate: BacklashEstimate
    """The backlash that it has learned."""
    _trim: dict[int, float]
    _flank: int = 1
    _stroke: int = 0  # the direction of the stroke under way
    _stroke_start: float = 0.0
    _thrown: bool = False  # the load may have left its flank while braking
    _last_load: float = 0.0  # where the load was last known to stand
    _nudge: float = 0.0

    def __init__(
        self,
        axis: AxisSpec,
        spec: BacklashSpec,
        feedback: Feedback,
        take_up: TakeUp,
        cycle_s: float,
    ) -> None:
        self.mode = spec.mode
        self.table = FlankTable(
            0.0,
            axis.units_per_encoder_turn,
            spec.knots,
            axis.tolerances.disagreement,
            spec.encoder_step,
        )
        self.estimate = BacklashEstimate(axis, spec)
        self._feedback = feedback
        self._take_up = take_up
        self._step = spec.encoder_step
        self._bound = axis.tolerances.disagreement
        self._trim_gain = min(0.5, cycle_s / _TRIM_S)
        self._trim = {1: 0.0, -1: 0.0}
        self._coasting = spec.coasting

    def follow(self, reference: float, speed: float, acceleration: float) -> None:
        """Learn from this cycle's feedback, and aim the offset for the moving reference."""
        direction = (speed > 0) - (speed < 0)
        if direction != self._stroke:
            if self._stroke and self._feedback.referenced:
                self._aim(reference)  # if it has come to rest, this aim is the last
            self._end_stroke()
            self._stroke, self._stroke_start = direction, self._feedback.position
            self._flank = direction or self._flank
            self._nudge = 0.0
        if -acceleration * direction > self._coasting:
            self._thrown = True
            self.estimate.discard()
        elif self._thrown and acceleration * direction >= 0:
            self._thrown, self._stroke_start = False, self._feedback.position
        if direction and self._feedback.referenced:
            if self._is_pushing(direction):
                self._learn(direction)
            self._aim(reference)

    def correct(self, reference: float, load: float, gap: float) -> None:
        """Nudge a load that stands short of `reference`, or past it. Both values are averages."""
        flank, table = self._flank, self.table
        pushed = (load - self._last_load) * flank > self._step / 2
        self._last_load = load
        if pushed:
            self._trim[flank] = gap - table.gap(reference, flank)
            self._nudge = 0.0
        needed = 1 if reference > load else -1
        if needed != flank:
            self._flank, self._nudge = needed, 0.0
        elif not pushed:
            # The flank is further off than believed. Feel for it, in steps that are short
            # enough for the overshoot to be harmless.
            self._nudge = min(max(2 * self._nudge, self._step), _LONGEST_NUDGE_STEPS * self._step)
            self._trim[needed] += needed * max(self._nudge, abs(reference - load))
        # The present gap lies between the flanks, so neither can be short of it.
        shortfall = (gap - table.gap(reference, needed) - self._trim[needed]) * needed
        self._trim[needed] += needed * max(shortfall, 0.0)
        self._aim(reference)

    def note_rest(self) -> None:
        self._last_load = self._feedback.position

    def abandon(self) -> None:
        """The drive no longer follows, so nothing from this stroke can be trusted."""
        self._stroke = 0
        self.table.discard()
        self.estimate.discard()

    def cast_off(self) -> None:
        self.table.cast_off()
        self._trim = {1: 0.0, -1: 0.0}

    def export(self) -> dict[str, Any]:
        return {"table": self.table.export(), "estimate": self.estimate.export()}

    def adopt(self, stored: dict[str, Any]) -> None:
        self.table.adopt(stored["table"])
        self.estimate.adopt(stored["estimate"])

    def _is_pushing(self, direction: int) -> bool:
        feedback = self._feedback
        return (
            feedback.fresh
            and not self._thrown
            and feedback.motor_speed * direction > 0
            and (feedback.load - self._stroke_start) * direction > _CONTACT_STEPS * self._step
        )

    def _learn(self, direction: int) -> None:
        load, gap = self._feedback.load, self._feedback.gap
        residual = gap - self.table.gap(load, direction)
        trim = self._trim
        trim[direction] += self._trim_gain * (residual - trim[direction])
        trim[direction] -= self.table.teach(load, direction, residual)
        trim[-direction] = 0.0
        self.estimate.take(load, direction, gap)

    def _end_stroke(self) -> None:
        if not (direction := self._stroke):
            return
        self._stroke = 0
        load = self._feedback.position
        before = self.table.gap(load, direction)
        self.table.commit(direction)
        self._trim[direction] -= self.table.gap(load, direction) - before
        self.estimate.close()

    def _aim(self, reference: float) -> None:
        if self.mode == "none":
            return
        offset = self.table.gap(reference, self._flank)
        if self.mode == "dual_loop":
            offset += self._trim[self._flank]
        self._take_up.target = clamp(offset, -self._bound, self._bound)
