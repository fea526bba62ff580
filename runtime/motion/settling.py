"""Deciding that a move has arrived, and keeping a dual loop there without hunting."""

from typing import Literal

from runtime.base.state import Stateful
from runtime.motion.compensation import Compensation
from runtime.motion.feedback import Feedback
from runtime.motion.spec import FEEDBACK_DELAY_CYCLES, AxisSpec

SETTLING_LIMIT_S = 8.0
_SAMPLES = 12
_DWELL_S = 0.02
_HOLD_WINDOW = 4  # in-position tolerances; far wider than any flicker


class Settling(Stateful, version=1):
    """Looks at averages of a standing motor, and corrects in single steps."""

    phase: Literal["idle", "settling", "holding"] = "idle"
    problem: str = ""
    _age_s: float = 0.0
    _still_cycles: int = 0
    _load_sum: float = 0.0
    _gap_sum: float = 0.0

    def __init__(
        self, spec: AxisSpec, feedback: Feedback, compensation: Compensation | None, cycle_s: float
    ) -> None:
        self._spec = spec
        self._feedback = feedback
        self._loop = compensation if compensation and compensation.mode == "dual_loop" else None
        self._cycle_s = cycle_s
        self._dwell_cycles = FEEDBACK_DELAY_CYCLES + round(_DWELL_S / cycle_s)

    def begin(self) -> None:
        self.phase, self._age_s = "settling", 0.0
        self._restart()

    def cancel(self) -> None:
        self.phase = "idle"

    def advance(self, target: float, taking_up: bool, following_error: float) -> None:
        feedback, tolerance = self._feedback, self._spec.tolerances.in_position
        if self.phase == "holding":
            if abs(target - feedback.position) > _HOLD_WINDOW * tolerance:
                self.begin()
            return
        self._age_s += self._cycle_s
        if self._age_s > SETTLING_LIMIT_S:
            off = abs(target - feedback.position)
            self.problem = f"still {off:.4f} {self._spec.unit} off after {SETTLING_LIMIT_S:g} s"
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
            self.phase = "idle"
        elif abs(target - load) <= self._spec.tolerances.in_position:
            self.phase = "holding"
            self._loop.note_rest()
        else:
            self._loop.correct(target, load, gap)
            self._restart()

    def _restart(self) -> None:
        self._still_cycles = 0
        self._load_sum = self._gap_sum = 0.0
