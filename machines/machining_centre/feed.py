"""How fast a move may go: the operator's override, and the spindle's load."""

from machines.machining_centre.config import MillSettings
from runtime import Stateful, clamp
from runtime.devices import IoModule

_FULL_SCALE = 32767
_ADAPTING_1_S = 2.0
_FASTEST_FALL, _FASTEST_RISE = 3.0, 0.5
_CUTTING_PERCENT = 5.0
_OVERLOAD_S = 1.0


class Feed(Stateful, version=1):
    """The load goes with the feed, so the adaptive share changes by the load's relative error."""

    override: float = 1.0
    adaptive: float = 1.0
    load_percent: float | None = None
    _overloaded_s: float = 0.0

    def __init__(self, settings: MillSettings, io: IoModule, cycle_s: float) -> None:
        self._spindle = settings.spindle
        self._channel = settings.io.spindle_analogue
        self._io = io
        self._cycle_s = cycle_s

    @property
    def share(self) -> float:
        return self.override * self.adaptive

    @property
    def cutting(self) -> bool:
        return (self.load_percent or 0.0) > _CUTTING_PERCENT

    def supervise(self, causes: dict[str, str]) -> None:
        spindle = self._spindle
        if self._channel is None or not self._io.online:
            self.load_percent = None
            return
        counts = abs(self._io.analogue_inputs[self._channel])
        self.load_percent = load = counts / _FULL_SCALE * spindle.full_scale_percent
        error = clamp(1 - load / spindle.target_percent, -_FASTEST_FALL, _FASTEST_RISE)
        adaptive = self.adaptive * (1 + _ADAPTING_1_S * error * self._cycle_s)
        self.adaptive = clamp(adaptive, spindle.least_feed_percent / 100, 1.0)
        overloaded = load > spindle.overload_percent
        self._overloaded_s = self._overloaded_s + self._cycle_s if overloaded else 0.0
        if self._overloaded_s > _OVERLOAD_S:
            causes["spindle_overload"] = (
                f"the spindle's load is {load:.0f} %, and has been over "
                f"{spindle.overload_percent:g} % for {_OVERLOAD_S:g} s"
            )
