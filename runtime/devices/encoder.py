"""An absolute position sensor."""

from runtime.devices.device import Device
from runtime.devices.settings import EncoderSettings


class Encoder(Device, version=1):
    """`counts` is unwrapped, has the axis's sign, and is 0 at the axis's zero modulo `span`."""

    counts: int = 0
    """Its position."""
    reading: int = 0
    counts_per_turn: int = 1
    span: int = 1

    def __init__(
        self, label: str, settings: EncoderSettings, cycle_s: float, *, linear: bool
    ) -> None:
        super().__init__(label, settings, cycle_s)
        self.settings: EncoderSettings = settings
        self.linear = linear
        """It measures a length. The plant file, not the device, says how long a count is."""
        self.least_counts_per_turn = 1
        """A rotary one that has fewer is refused."""
        self._latency_s = settings.latency_ms / 1000

    @property
    def age_s(self) -> float:
        """How old the reading is at the start of this cycle."""
        return self._latency_s + self.delay_s
