"""Pitch correction: how far the motor must be from the reference for the load to be on it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from runtime.base.clamp import clamp
from runtime.base.state import Stateful
from runtime.motion.tables import Table

_TRIM_S = 0.06
_LAG_S = 0.035  # from a change of the offset until the scale shows it


class PitchCorrection(Stateful, version=1):
    """offset = pitch + side · backlash / 2 − growth + trim

    `side` is 1 after a move forwards and −1 after one backwards. A scale moves the trim.
    """

    side: float = 0.0
    """The flank that the load rests on."""
    trim: float = 0.0
    extra: float = 0.0
    """The backlash that has been learned, less that of the table."""
    _shown: float = 0.0  # what the scale should show by now of the offset without the trim

    def __init__(
        self,
        offsets: tuple[ArrayLike, ArrayLike, ArrayLike],
        bound: float,
        cycle_s: float,
        *,
        turn: float | None = None,
        growth: Callable[[float], float] | None = None,
    ) -> None:
        """`offsets` are as `PitchTable.offsets` gives them. `turn` is that of an endless axis."""
        self._pitch, self._half = _tables(*offsets, turn)
        self.tabled_backlash = 2 * float(np.mean(self._half.ys[1:-1]))
        """The table's mean."""
        self._growth = growth
        self._turn = turn
        self._bound = bound
        self._trim_gain = min(0.3, cycle_s / _TRIM_S)
        self._lag_gain = min(1.0, cycle_s / _LAG_S)

    def modelled(self, travel: float) -> float:
        at = travel % self._turn if self._turn else travel
        growth = self._growth(travel) if self._growth else 0.0
        return self._pitch(at) + self.side * (self._half(at) + self.extra / 2) - growth

    def offset(self, travel: float) -> float:
        """Return the target for the axis's take-up, within `bound`."""
        return clamp(self.modelled(travel) + self.trim, -self._bound, self._bound)

    def tie(self, travel: float, offset: float) -> None:
        """Choose the trim so that the offset here is `offset`."""
        self._shown = self.modelled(travel)
        self.trim = offset - self._shown

    def absorb(self, change: float) -> None:
        """The model has changed its mind by so much, about a load that the scale had right."""
        self.trim -= change
        self._shown += change

    def follow(self, travel: float, gap: float | None, *, resting: bool) -> None:
        """Take the motor's lead on the load, or None if the load is close enough."""
        self._shown += self._lag_gain * (self.modelled(travel) - self._shown)
        if gap is None:
            return
        change = self._trim_gain * (gap - self._shown - self.trim)
        self.trim += change
        half = self._half(travel) + self.extra / 2
        if resting and half > 0:  # the motor crosses the backlash before the load gives way
            side = clamp(self.side + change / half, -1.0, 1.0)
            self.absorb((side - self.side) * half)
            self.side = side


def _tables(
    travel: ArrayLike, middle: ArrayLike, half: ArrayLike, turn: float | None
) -> tuple[Table, Table]:
    xs, columns = np.asarray(travel), [np.asarray(middle), np.asarray(half)]
    if turn:
        within = np.unique([0, *(xs % turn), turn])
        xs, columns = within, [np.interp(within, xs, ys, period=turn) for ys in columns]
    xs = np.array([xs[0] - 1, *xs, xs[-1] + 1])  # so that the end values hold
    middles, halves = (Table.of(xs, np.pad(ys, 1, "edge")) for ys in columns)
    return middles, halves
