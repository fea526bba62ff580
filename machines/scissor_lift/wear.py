"""What the scissor lift learns about its own wear."""

from typing import Any

from runtime import Stateful
from runtime.motion import Average

_SAMPLE_M = 0.5
_CALM_S, _RESTING_S = 5.0, 60.0
_SAME_LOAD_KG = 15.0


class Delivery(Stateful, version=1):
    """The way made for the way asked, upwards against downwards.

    The same valve meters both, so its own error drops out and the pump's loss is left.
    """

    _made: dict[int, Average]
    _way: int = 0
    _made_m: float = 0.0
    _asked_m: float = 0.0

    def __init__(self) -> None:
        self._made = {1: Average(30), -1: Average(30)}

    @property
    def share(self) -> float | None:
        up, down = self._made[1].value, self._made[-1].value
        return up / down if up and down else None

    def take(self, way: int, made_m: float, asked_m: float) -> None:
        if way != self._way:
            self._way, self._made_m, self._asked_m = way, 0.0, 0.0
        self._made_m += made_m
        self._asked_m += asked_m
        if self._asked_m > _SAMPLE_M:
            self._made[way].take(self._made_m / self._asked_m)
            self._made_m = self._asked_m = 0.0

    def forget(self) -> None:
        for made in self._made.values():
            made.forget()

    def export(self) -> list[Any]:
        return [self._made[way].export() for way in (1, -1)]

    def adopt(self, stored: list[Any]) -> None:
        for way, values in zip((1, -1), stored, strict=True):
            self._made[way].adopt(values)


class Sinking(Stateful, version=1):
    """How fast the cylinder gives way, over each minute of rest under an unchanged load."""

    mm_h: Average
    _rest_s: float = 0.0
    _from_mm: float = 0.0
    _from_kg: float = 0.0

    def __init__(self) -> None:
        self.mm_h = Average(10)

    def watch(self, stroke_mm: float, payload_kg: float | None, cycle_s: float) -> None:
        """`payload_kg` is None unless it rests off its stop."""
        self._rest_s = 0.0 if payload_kg is None else self._rest_s + cycle_s
        if payload_kg is None or self._rest_s < _CALM_S:
            self._from_mm, self._from_kg = stroke_mm, payload_kg or 0.0
        elif abs(payload_kg - self._from_kg) > _SAME_LOAD_KG:
            self._rest_s = 0.0
        elif self._rest_s > _CALM_S + _RESTING_S:
            self.mm_h.take((self._from_mm - stroke_mm) * 3600 / _RESTING_S)
            self._rest_s, self._from_mm = _CALM_S, stroke_mm
