"""A learned table of the gap between motor and load, by position and direction of travel."""

import math
import statistics
from typing import Any

from runtime.base.clamp import clamp
from runtime.base.state import Stateful

_LEVEL_SAMPLES = 25
_STALE_STEPS = 3.0
_KNOT_SAMPLES = 4
_SLOWEST_GAIN = 0.3


class FlankTable(Stateful, version=1):
    """Each direction (1 or -1) has a level, and a shape that is interpolated between knots.

    The shape is the gear's own and is learned slowly. The levels are learned at once: they move
    together when the motor's count starts afresh, and apart or closer with wear or a standing load.
    """

    anchored: bool = False
    """The levels belong to the motor's present count."""
    _level: dict[int, float]
    _shape: dict[int, list[float]]
    _visits: dict[int, list[int]]
    _sums: dict[int, float]  # of this stroke's residuals, by knot
    _counts: dict[int, int]
    _checks_left: int = 2
    _check_sum: float = 0.0
    _check_samples: int = 0

    def __init__(self, low: float, span: float, knots: int, bound: float, step: float) -> None:
        self._low = low
        self._knots = knots
        self._per_unit = knots / span
        self._bound = bound
        self._stale = _STALE_STEPS * step
        self._level = {1: 0.0, -1: 0.0}
        self._shape = {1: [0.0] * knots, -1: [0.0] * knots}
        self._visits = {1: [0] * knots, -1: [0] * knots}
        self._sums = {}
        self._counts = {}

    def gap(self, position: float, direction: int) -> float:
        place = (position - self._low) * self._per_unit
        knot = math.floor(place)
        shape = self._shape[direction]
        before, after = shape[knot % self._knots], shape[(knot + 1) % self._knots]
        gap = self._level[direction] + before + (after - before) * (place - knot)
        return clamp(gap, -self._bound, self._bound)

    def teach(self, position: float, direction: int, residual: float) -> float:
        """Take a sample, as measured less tabled. Return by how much that moved the table."""
        knot = round((position - self._low) * self._per_unit) % self._knots
        self._sums[knot] = self._sums.get(knot, 0.0) + residual
        self._counts[knot] = self._counts.get(knot, 0) + 1
        known_ground = self._visits[direction][knot] > 0
        if self._checks_left == 2 or (self._checks_left and known_ground):
            self._check_sum += residual
            self._check_samples += 1
            if self._check_samples == _LEVEL_SAMPLES:
                return self._check_level(direction, known_ground)
        return 0.0

    def commit(self, direction: int) -> None:
        """Work the finished stroke's samples into the table."""
        residuals = {
            knot: total / self._counts[knot]
            for knot, total in self._sums.items()
            if self._counts[knot] >= _KNOT_SAMPLES
        }
        self.discard()
        if not residuals:
            return
        shape, visits = self._shape[direction], self._visits[direction]
        known = [residual for knot, residual in residuals.items() if visits[knot]]
        change = 0.0
        if known or not (self.anchored and any(visits)):
            change = statistics.median(known or residuals.values())
            self._move_level(direction, change)
        for knot, residual in residuals.items():
            visits[knot] = min(visits[knot] + 1, 100)
            shape[knot] += max(1 / visits[knot], _SLOWEST_GAIN) * (residual - change)
            shape[knot] = clamp(shape[knot], -self._bound, self._bound)

    def discard(self) -> None:
        self._sums, self._counts = {}, {}
        self._checks_left, self._check_sum, self._check_samples = 2, 0.0, 0

    def cast_off(self) -> None:
        """The motor's count starts afresh somewhere in the backlash: assume the middle."""
        middle = (self._level[1] + self._level[-1]) / 2
        self._level = {direction: level - middle for direction, level in self._level.items()}
        self.anchored = False

    def export(self) -> dict[str, Any]:
        return {
            "spread": self._level[1] - self._level[-1],
            "shapes": [[round(value, 7) for value in self._shape[side]] for side in (1, -1)],
            "visits": [list(self._visits[side]) for side in (1, -1)],
        }

    def adopt(self, stored: dict[str, Any]) -> None:
        for side, shape, visits in zip((1, -1), stored["shapes"], stored["visits"], strict=True):
            self._level[side] = side * stored["spread"] / 2
            self._shape[side], self._visits[side] = list(shape), list(visits)
        self.anchored = False

    def _check_level(self, direction: int, known_ground: bool) -> float:
        """Put right a level that is plainly stale, so that this very move gains by it.

        On new ground the difference may be the shape's, so the first known ground checks again.
        """
        change = self._check_sum / self._check_samples
        self._check_sum, self._check_samples = 0.0, 0
        self._checks_left = 0 if known_ground else 1
        if self.anchored and abs(change) < self._stale:
            return 0.0
        self._move_level(direction, change)
        self._sums = {k: total - change * self._counts[k] for k, total in self._sums.items()}
        return change

    def _move_level(self, direction: int, change: float) -> None:
        for side in (direction,) if self.anchored else (1, -1):
            self._level[side] = clamp(self._level[side] + change, -self._bound, self._bound)
        self.anchored = True
