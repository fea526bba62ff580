"""How far the motors must be from the reference for the load to be on it."""

import numpy as np

from machines.machining_centre.axes import RotaryAxis
from machines.machining_centre.model import AxisModel
from machines.machining_centre.thermal import ScrewHeat
from runtime.base.clamp import clamp
from runtime.base.state import Stateful
from runtime.motion.tables import Table

_TRIM_S = 0.06
_LAG_S = 0.035  # from a change of the offset until the scale shows it


class Correction(Stateful, version=1):
    """offset = pitch + side · backlash / 2 − growth + trim

    `side` is 1 after a move forwards and −1 after one backwards. A scale moves the trim.
    """

    side: float = 0.0
    trim: float = 0.0
    extra: float = 0.0
    """The backlash that has been learned, less that of the table."""
    _shown: float = 0.0  # what the scale should show by now of the offset without the trim

    def __init__(self, model: AxisModel, heat: ScrewHeat | None, cycle_s: float) -> None:
        self._pitch, self._half = _tables(model)
        self.tabled_backlash = 2 * float(np.mean(self._half.ys[1:-1]))
        self._heat = heat
        self._endless = isinstance(model.table, RotaryAxis)
        self._bound = model.table.of_travel("disagreement")
        self._trim_gain = min(0.3, cycle_s / _TRIM_S)
        self._lag_gain = min(1.0, cycle_s / _LAG_S)

    def modelled(self, travel: float) -> float:
        at = travel % 360 if self._endless else travel
        growth = self._heat.growth_mm(travel) if self._heat else 0.0
        return self._pitch(at) + self.side * (self._half(at) + self.extra / 2) - growth

    def offset(self, travel: float) -> float:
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


def _tables(model: AxisModel) -> tuple[Table, Table]:
    """Return the mean of the two directions' offsets, and half their difference, by travel."""
    axis = model.table
    if (table := axis.pitch_table()) is None:
        xs = np.array(model.weight.xs)
        middle = np.array([model.give(torque) for torque in model.weight.ys])
        half = np.full(len(xs), axis.of_travel("backlash") / 2 + model.give(model.guide_friction))
    else:
        travel_at, nominal = np.vectorize(axis.travel_at), np.array(table.nominal)
        xs = travel_at(nominal)
        ahead, back = (xs - travel_at(nominal + e) for e in (table.forward, table.backward))
        middle, half = (ahead + back) / 2, (ahead - back) / 2
    if isinstance(axis, RotaryAxis):
        turn = np.unique([0, *(xs % 360), 360])
        middle, half = (np.interp(turn, xs, ys, period=360) for ys in (middle, half))
        xs = turn
    xs = np.array([xs[0] - 1, *xs, xs[-1] + 1])  # so that the end values hold
    return Table.of(xs, np.pad(middle, 1, "edge")), Table.of(xs, np.pad(half, 1, "edge"))
