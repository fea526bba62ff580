"""Judging a load's position by averages, and keeping a dual loop there without hunting."""

from enum import StrEnum, auto

from runtime.base.state import Stateful
from runtime.motion.compensation import Compensation
from runtime.motion.feedback import Feedback
from runtime.motion.in_position import InPosition
from runtime.motion.spec import FEEDBACK_DELAY_CYCLES, AxisSpec

_SAMPLES = 12
_DWELL_S = 0.02
_HOLD_WINDOW = 4  # in-position tolerances; far wider than any flicker


class Phase(StrEnum):
    IDLE = auto()
    SETTLING = auto()
    HOLDING = auto()


class Settling(Stateful, version=1):
    """Looks at averages of a standing motor, and corrects in single steps."""

    phase: Phase = Phase.IDLE
    in_position: InPosition
    _still_cycles: int = 0
    _load_sum: float = 0.0
    _gap_sum: float = 0.0

    def __init__(
        self, spec: AxisSpec, feedback: Feedback, compensation: Compensation | None, cycle_s: float
    ) -> None:
        self.in_position = InPosition(spec.unit, cycle_s)
        self._spec = spec
        self._feedback = feedback
        self._loop = compensation if compensation and compensation.mode == "dual_loop" else None
        self._dwell_cycles = FEEDBACK_DELAY_CYCLES + round(_DWELL_S / cycle_s)

    def begin(self) -> None:
        self.phase = Phase.SETTLING
        self.in_position.begin()
        self._restart()

    def cancel(self) -> None:
        self.phase = Phase.IDLE

    def advance(self, target: float, taking_up: bool, following_error: float) -> None:
        feedback, tolerance = self._feedback, self._spec.tolerances.in_position
        if self.phase is Phase.HOLDING:
            if abs(target - feedback.position) > _HOLD_WINDOW * tolerance:
                self.begin()
            return
        self.in_position.wait(abs(target - feedback.position), inside=False)  # until it is judged
        if self.in_position.late:
            self.cancel()
        elif taking_up or abs(following_error) > tolerance:
            self._restart()
        elif feedback.fresh:
            self._still_cycles += 1
            if self._still_cycles > self._dwell_cycles:
                self._load_sum += feedback.load
                self._gap_sum += feedback.gap
            if self._still_cycles == self._dwell_cycles + _SAMPLES:
                self._judge(target, self._load_sum / _SAMPLES, self._gap_sum / _SAMPLES)

    def _judge(self, target: float, load: float, gap: float) -> None:
        if self._loop is None:
            self.phase = Phase.IDLE
        elif abs(target - load) <= self._spec.tolerances.in_position:
            self.phase = Phase.HOLDING
            self._loop.note_rest()
        else:
            self._loop.correct(target, load, gap)
            self._restart()

    def _restart(self) -> None:
        self._still_cycles = 0
        self._load_sum = self._gap_sum = 0.0
