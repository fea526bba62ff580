"""The screws' surroundings: temperature sensors, the coolant valve and its flow switch."""

from collections.abc import Mapping

from machines.machining_centre.axes import ScrewAxis
from machines.machining_centre.config import MillSettings
from machines.machining_centre.feed_axis import FeedAxis
from machines.machining_centre.thermal import STEP_S
from machines.machining_centre.wiring import pin
from runtime import Stateful
from runtime.devices import IoModule

COUNTS_PER_K = 10
_PLAUSIBLE_C = 1.0, 150.0  # a dead input reads 0
_FLOW_WITHIN_S = 5.0


class Climate(Stateful, version=1):
    """Steps the screws' thermal models, each in a cycle of its own."""

    valve_open: bool = False
    _due_s: float
    _turn: int = 0
    _dry_s: float = 0.0
    _wanting: dict[str, bool]
    _found: dict[str, dict[str, str]]  # at each screw's last step

    def __init__(
        self, settings: MillSettings, feeds: Mapping[str, FeedAxis], io: IoModule, cycle_s: float
    ) -> None:
        self._settings = settings
        self._feeds = {name: feed for name, feed in feeds.items() if feed.heat}
        self._names = list(self._feeds)
        self._io = io
        self._valve = pin(io, settings.io.coolant_output)
        self._switch = pin(io, settings.io.flow_input)
        self._cycle_s = cycle_s
        self._turn_s = STEP_S / max(1, len(self._names))
        self._due_s = self._turn_s
        self._wanting = {}
        self._found = {}

    @property
    def flowing(self) -> bool:
        """Without a flow switch, an open valve is believed."""
        return self._switch.high if self._switch else self.valve_open and self._io.online

    def supervise(self, causes: dict[str, str]) -> None:
        self._due_s -= self._cycle_s
        if self._due_s <= 0 and self._names:
            self._due_s += self._turn_s
            self._turn = (self._turn + 1) % len(self._names)
            self._step(self._names[self._turn])
        for found in self._found.values():
            causes.update(found)
        if self._valve:
            self._valve.write(self.valve_open)
        dry = self.valve_open and self._switch is not None and self._switch.low
        self._dry_s = self._dry_s + self._cycle_s if dry else 0.0
        if self._dry_s > _FLOW_WITHIN_S:
            causes["coolant_lost"] = (
                f"the valve is open, and nothing flowed for {_FLOW_WITHIN_S:g} s"
            )

    def step_all(self) -> None:
        for name in self._names:
            self._step(name)

    def _step(self, name: str) -> None:
        feed, settings = self._feeds[name], self._settings
        table, found = feed.table, self._found.setdefault(name, {})
        assert isinstance(table, ScrewAxis)
        assert feed.heat
        found.clear()
        air_c = self._read(settings.io.air_analogue, "air_sensor_failed", found)
        sensor_c = self._read(table.temperature_analogue, f"{name}.sensor_failed", found)
        feed.warm(air_c or settings.room_c, sensor_c, cooled=self.flowing)
        if sensor_c is not None and (off_k := feed.heat.surprise_k):
            found[f"{name}.sensor_failed"] = (
                f"it reads {sensor_c:g} °C, {off_k:+.0f} K off the model"
            )
        if (hottest_c := feed.heat.temperatures_c.max()) > table.screw.max_temperature_c:
            found[f"{name}.screw_hot"] = f"its screw is at up to {hottest_c:.0f} °C"
        if table.screw.bore_mm:
            cooling = settings.cooling
            limit_c = cooling.off_below_c if self.valve_open else cooling.on_above_c
            self._wanting[name] = feed.heat.mean_c > limit_c
            self.valve_open = any(self._wanting.values())

    def _read(self, channel: int | None, alarm: str, found: dict[str, str]) -> float | None:
        if channel is None or not self._io.online:
            return None
        reading_c = self._io.analogue_inputs[channel] / COUNTS_PER_K
        if _PLAUSIBLE_C[0] <= reading_c <= _PLAUSIBLE_C[1]:
            return reading_c
        found[alarm] = f"it reads {reading_c:g} °C"
        return None
