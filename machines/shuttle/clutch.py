"""One electromagnetic clutch: its coil, and its wear."""

from typing import Any

from machines.shuttle.settings import Clutches
from runtime import Stateful
from runtime.devices import Pin
from runtime.motion import Average

_PULLED_IN = 0.85  # the current reaches its full value only once the armature has closed the gap
_DROPPED = 0.15


class Clutch(Stateful, version=1):
    closing_ms: Average
    """It grows with the air gap, as the lining wears."""
    engagements: int = 0

    def __init__(self, settings: Clutches, coil: Pin, current_channel: int) -> None:
        self.coil = coil
        coil.module.lasting_outputs |= 1 << coil.channel  # it may open only once the motor stands
        self.closing_ms = Average()
        self._settings = settings
        self._current_channel = current_channel

    @property
    def current_ma(self) -> int:
        return self.coil.module.analogue_inputs[self._current_channel]

    @property
    def pulled_in(self) -> bool:
        return self.current_ma > _PULLED_IN * self._settings.coil_ma

    @property
    def dropped(self) -> bool:
        return self.current_ma < _DROPPED * self._settings.coil_ma

    def count(self, engagements: float) -> None:
        self.engagements = round(engagements)

    def export(self) -> list[Any]:
        return [self.engagements, self.closing_ms.export()]

    def adopt(self, stored: list[Any]) -> None:
        self.engagements = stored[0]
        self.closing_ms.adopt(stored[1])
