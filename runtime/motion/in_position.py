"""The end of a move: the axis must come into its position window in time, and stay there."""

from runtime.base.causes import PendingCauses
from runtime.base.state import Stateful

SETTLING_LIMIT_S = 8.0
"""The longest that an axis may take to settle. A move's time limit must allow for it."""


class InPosition(Stateful, version=1):
    """It raises `not_in_position` for an axis that is still outside after `limit_s`."""

    late: PendingCauses
    _age_s: float = 0.0
    _inside_s: float = 0.0

    def __init__(
        self, unit: str, cycle_s: float, *, dwell_s: float = 0.0, limit_s: float = SETTLING_LIMIT_S
    ) -> None:
        self.late = PendingCauses()
        self._limit_s = limit_s
        self._unit = unit
        self._cycle_s = cycle_s
        self._dwell_s = dwell_s

    def begin(self) -> None:
        """Start the time afresh."""
        self._age_s = self._inside_s = 0.0

    def wait(self, off: float, *, inside: bool) -> bool:
        """Call it in each cycle of settling. Return whether it has been inside for `dwell_s`."""
        self._age_s += self._cycle_s
        self._inside_s = self._inside_s + self._cycle_s if inside else 0.0
        if self._age_s > self._limit_s and not inside:
            text = f"still {off:.4f} {self._unit} off after {self._limit_s:g} s"
            self.late.add("not_in_position", text)
        return inside and self._inside_s >= self._dwell_s

    def supervise(self, causes: dict[str, str]) -> None:
        """Add the alarm, if it is due."""
        self.late.supervise(causes)
