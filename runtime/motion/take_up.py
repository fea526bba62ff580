"""The offset between motor and load set-points, and the limits on how it may change."""

import math

from runtime.base.clamp import clamp
from runtime.base.state import Stateful

_APPROACH_S = 0.025
_ARRIVED = 0.3  # motor counts


class TakeUp(Stateful, version=1):
    """Follows `target` within its own speed and acceleration.

    It closes the last stretch exponentially: a self-locking gear keeps any overshoot.
    """

    offset: float = 0.0
    """As it stands."""
    target: float | None = None
    """None brings it to rest wherever it is."""
    moving: bool = False
    step: float = 0.0
    """How far it moved in this cycle."""

    def __init__(
        self, max_speed: float, max_acceleration: float, counts_per_unit: float, cycle_s: float
    ) -> None:
        self._max_step = max_speed * cycle_s
        self._max_change = max_acceleration * cycle_s**2
        self._gain = min(0.5, cycle_s / _APPROACH_S)
        self._arrived = _ARRIVED / counts_per_unit

    def rest_at(self, offset: float) -> None:
        self.offset, self.target, self.step, self.moving = offset, None, 0.0, False

    def advance(self) -> None:
        error = 0.0 if self.target is None else self.target - self.offset
        distance, change = abs(error), self._max_change
        if distance < self._arrived:
            wanted = 0.0
        else:
            # The longest step from which braking at four fifths of the limit ends at the target.
            braking = 0.8 * change * (math.sqrt(0.25 + 2.5 * distance / change) - 0.5)
            longest = braking if braking < self._max_step else self._max_step
            wanted = clamp(self._gain * error, -longest, longest)
        self.step = clamp(wanted, self.step - change, self.step + change)
        self.offset += self.step
        self.moving = self.step != 0.0
