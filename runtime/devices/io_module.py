"""Digital and analogue inputs and outputs."""

from dataclasses import dataclass

from runtime.devices.device import Device
from runtime.devices.settings import IoSettings


@dataclass(frozen=True)
class Channels:
    """How many inputs or outputs are used: up to 64 digital and 8 analogue ones."""

    digital: int = 0
    analogue: int = 0


class IoModule(Device, version=1):
    """Channels count from 0. Every output is set to go off when the heartbeat is lost."""

    digital_inputs: int = 0
    digital_outputs: int = 0
    analogue_inputs: list[int]
    """By channel, in the module's counts."""
    analogue_outputs: list[int]
    """The same. They are sent in every cycle."""

    def __init__(
        self,
        label: str,
        settings: IoSettings,
        cycle_s: float,
        *,
        inputs: Channels,
        outputs: Channels,
    ) -> None:
        super().__init__(label, settings, cycle_s)
        self.settings: IoSettings = settings
        self.inputs = inputs
        self.outputs = outputs
        self.lasting_outputs = 0
        """Bits that losing the module leaves alone: whoever set them knows when they may drop."""
        self.analogue_inputs = [0] * inputs.analogue
        self.analogue_outputs = [0] * outputs.analogue

    def read(self, channel: int) -> bool:
        """Return a digital input's last level, even if the module is not online."""
        return bool(self.digital_inputs >> channel & 1)

    def write(self, channel: int, on: bool) -> None:
        self.digital_outputs = self.digital_outputs & ~(1 << channel) | on << channel

    def make_safe(self) -> None:
        # After an error it has dropped them itself, and they must not come back.
        self.digital_outputs &= 0 if self.error else self.lasting_outputs
        self.analogue_outputs = [0] * self.outputs.analogue


@dataclass(frozen=True)
class Pin:
    """One digital input or output."""

    module: IoModule
    channel: int

    @property
    def high(self) -> bool:
        """False also while the module is not online, so test for the level that matters."""
        return self.module.online and self.module.digital_inputs >> self.channel & 1 == 1

    @property
    def low(self) -> bool:
        """Also false while the module is not online."""
        module = self.module
        return (module.digital_inputs >> self.channel & 1) == 0 and module.online

    def write(self, on: bool) -> None:
        """Set the output, from this cycle on."""
        self.module.write(self.channel, on and self.module.online)
