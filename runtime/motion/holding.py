"""Proving that something holds, by pushing against it."""

import math

from runtime.base.state import Stateful
from runtime.motion.axis import Axis
from runtime.motion.spec import Limits

_LONGEST_RAD = 0.5
_CREEP = (1.5, 200.0, 20_000.0)  # speed, acceleration and jerk, in radians of the motor
_RETURN = (50.0, 600.0, 40_000.0)


class PushTest(Stateful, version=1):
    """Creeps the set-point on until the torque is reached, or until the way is used up."""

    peak_nm: float = 0.0
    """The most that has been held."""
    _way: int = 1
    _from: float = 0.0
    _needed_nm: float = 0.0

    def __init__(self, axis: Axis) -> None:
        self._axis = axis

    def start(self, way: int, needed_nm: float) -> None:
        """Begin to push in a direction, 1 or -1."""
        self._way, self._needed_nm, self.peak_nm = way, needed_nm, 0.0
        self._from = self._axis.trajectory.position
        self._move(self._from + way * self._in_units(_LONGEST_RAD), _CREEP)

    def advance(self) -> bool | None:
        """Return whether it held, or None while that is not known yet."""
        self.peak_nm = max(self.peak_nm, self._way * self._axis.wiring.drive.torque_nm)
        if self.peak_nm >= self._needed_nm:
            self._move(self._from, _RETURN)  # let the strain off
            return True
        return None if self._axis.trajectory.moving else False

    def _in_units(self, rad: float) -> float:
        axis = self._axis
        return (
            rad / math.tau * axis.wiring.drive.settings.counts_per_turn / axis.spec.counts_per_unit
        )

    def _move(self, target: float, limits_rad: tuple[float, float, float]) -> None:
        self._axis.trajectory.move_to(target, Limits(*map(self._in_units, limits_rad)))
