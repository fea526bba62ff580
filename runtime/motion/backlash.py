"""The backlash estimate: the lost motion at the reversals of ordinary moves."""

import statistics
from collections import deque
from typing import Any

from runtime.base.state import Stateful
from runtime.motion.spec import AxisSpec, BacklashSpec

_WINDOW_SAMPLES = 64
_FEWEST_SAMPLES = 4
_MOST_WINDOWS = 5
_CALM_STEPS, _CALM_SLOPE = 3.0, 0.006
_NO_PLAY_STEPS = 2.0
_KEPT_OVERALL = 15
_KEPT_BY_SECTOR = 5
_VALID_FROM = 3


class BacklashEstimate(Stateful, version=1):
    """Compares the gap just before a turning point with the gap just after it.

    Medians of the latest reversals make the estimate; a value is None until there are enough.
    """

    overall: float | None = None
    """Over all sectors."""
    by_sector: list[float | None]
    """In each sector."""
    worst: float | None = None
    """Of the valid overall value and the sectors'."""
    flank_held: bool = False
    """At the last reversal a standing load kept the gear on one flank."""
    reversals: int = 0
    """How many have qualified."""
    latest: float = 0.0
    """At the last reversal that qualified."""
    _recent: deque[float]
    _recent_by_sector: list[list[float]]
    _direction: int = 0
    _window_from: float = 0.0
    _tail: deque[tuple[float, float]]
    _turn: tuple[float, float] | None = None  # the last turning point, and its gap

    def __init__(self, axis: AxisSpec, spec: BacklashSpec) -> None:
        self.by_sector = [None] * spec.sectors
        self._axis = axis
        self._spec = spec
        self._recent = deque(maxlen=_KEPT_OVERALL)
        self._recent_by_sector = [[] for _ in range(spec.sectors)]
        self._tail = deque(maxlen=_WINDOW_SAMPLES)

    def sector_of(self, position: float) -> int:
        """Sectors divide one turn of the load encoder, from zero upwards."""
        turn = self._axis.units_per_encoder_turn
        return int(position % turn / turn * self._spec.sectors) % self._spec.sectors

    def take(self, position: float, direction: int, gap: float) -> None:
        """Take a sample from a load that is being pushed in `direction`."""
        window = self._spec.window
        if direction != self._direction:
            self._turn_round(position, window)
            self._direction = direction
        elif self._turn and (
            abs(position - self._window_from) > window or len(self._tail) == _WINDOW_SAMPLES
        ):
            if self._is_calm() or abs(position - self._turn[0]) > _MOST_WINDOWS * window:
                self.close()
            else:  # a heavy load bounces off the flank that has just struck it
                self._window_from = position
                self._tail.clear()
        self._tail.append((position, gap))

    def close(self) -> None:
        """Judge the reversal that is open, with the samples there are."""
        turn, self._turn = self._turn, None
        if turn is None or len(self._tail) < _FEWEST_SAMPLES or not self._is_calm():
            return
        lost = self._direction * (statistics.fmean(gap for _, gap in self._tail) - turn[1])
        # Under a standing load only the play upstream shows, which says nothing about wear.
        self.flank_held = lost < self._spec.upstream + _NO_PLAY_STEPS * self._spec.encoder_step
        if not self.flank_held and lost < self._axis.tolerances.disagreement:
            self._record(self.sector_of(turn[0]), lost - self._spec.windup)

    def discard(self) -> None:
        """Drop the samples of the reversal that is open."""
        self._turn = None
        self._tail.clear()

    def replace(self, measured: dict[int, float]) -> None:
        """Start afresh from a full test, which gave these values by sector."""
        sectors = range(self._spec.sectors)
        self.adopt(
            {
                "recent": [statistics.fmean(measured.values())] * _VALID_FROM,
                "by_sector": [[measured[s]] * 2 if s in measured else [] for s in sectors],
                "reversals": self.reversals,
            }
        )

    def forget(self) -> None:
        """Start afresh."""
        self.adopt({"recent": [], "by_sector": [[]] * self._spec.sectors, "reversals": 0})

    def export(self) -> dict[str, Any]:
        """Return it for `export_learned`."""
        return {
            "recent": list(self._recent),
            "by_sector": [list(values) for values in self._recent_by_sector],
            "reversals": self.reversals,
        }

    def adopt(self, stored: dict[str, Any]) -> None:
        """Take back what `export` gave."""
        self._recent = deque(stored["recent"], _KEPT_OVERALL)
        self._recent_by_sector = [list(values) for values in stored["by_sector"]]
        self.reversals = stored["reversals"]
        self._summarise()

    def _is_calm(self) -> bool:
        """On a flank the gap varies only by flicker, and a little with the transmission error."""
        gaps = [gap for _, gap in self._tail]
        allowed = _CALM_STEPS * self._spec.encoder_step + _CALM_SLOPE * self._spec.window
        return max(gaps) - min(gaps) <= allowed

    def _turn_round(self, position: float, window: float) -> None:
        self.close()
        if self._tail:
            end = self._tail[-1][0]
            before = [gap for place, gap in self._tail if abs(place - end) <= window]
            same_place = abs(position - end) < window / 2
            if same_place and len(before) >= _FEWEST_SAMPLES:
                self._turn, self._window_from = (end, statistics.fmean(before)), end
        self._tail.clear()

    def _record(self, sector: int, backlash: float) -> None:
        self.latest = backlash
        self.reversals += 1
        self._recent.append(backlash)
        kept = self._recent_by_sector[sector]
        kept[:] = [*kept, backlash][-_KEPT_BY_SECTOR:]
        self._summarise()

    def _summarise(self) -> None:
        enough = len(self._recent) >= _VALID_FROM
        self.overall = statistics.median(self._recent) if enough else None
        self.by_sector = [
            statistics.median(values) if values else None for values in self._recent_by_sector
        ]
        known = (value for value in (self.overall, *self.by_sector) if value is not None)
        self.worst = max(known) if enough else None
