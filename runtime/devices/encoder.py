"""An absolute position sensor."""

from runtime.devices.device import Device
from runtime.devices.settings import EncoderSettings


class Encoder(Device):
    """`counts` is unwrapped, has the axis's sign, and is 0 at the axis's zero modulo `span`."""

    settings: EncoderSettings

    def __init__(
        self, label: str, settings: EncoderSettings, cycle_s: float, *, linear: bool
    ) -> None:
        super().__init__(label, settings, cycle_s)
        self.linear = linear
        """It measures a length. The plant file, not the device, says how long a count is."""
        self.least_counts_per_turn = 1
        """A rotary one that has fewer is refused."""
        self.counts = self.reading = 0
        self.counts_per_turn = 1
        self.span = 1
        self._latency_s = settings.latency_ms / 1000

    @property
    def age_s(self) -> float:
        """How old the reading is at the start of this cycle."""
        return self._latency_s + self.delay_s
