"""A CiA 401 input and output module."""

from collections.abc import Sequence
from dataclasses import dataclass

from runtime.fieldbus import objects
from runtime.fieldbus.node import Node
from runtime.fieldbus.pdo import Layout
from runtime.fieldbus.settings import BusSettings, DeviceSettings


@dataclass(frozen=True)
class Channels:
    """How many inputs or outputs are used: up to 64 digital and 8 analogue ones."""

    digital: int = 0
    analogue: int = 0

    @property
    def digital_bytes(self) -> int:
        return (self.digital + 7) // 8

    def layouts(self, digital: Layout, analogue: Layout) -> list[Layout]:
        used = analogue[: self.analogue]
        return [part for part in (digital[: self.digital_bytes], used[:4], used[4:]) if part]


class IoModule(Node):
    """Channels count from 0. Every output is set to go off when the heartbeat is lost."""

    profile = 401

    def __init__(
        self,
        label: str,
        settings: DeviceSettings,
        bus: BusSettings,
        cycle_s: float,
        *,
        inputs: Channels,
        outputs: Channels,
    ) -> None:
        super().__init__(
            label,
            settings,
            bus,
            cycle_s,
            outputs.layouts(objects.DIGITAL_OUTPUTS, objects.ANALOGUE_OUTPUTS),
            inputs.layouts(objects.DIGITAL_INPUTS, objects.ANALOGUE_INPUTS),
        )
        self.digital_inputs = 0
        self.digital_outputs = 0
        self.lasting_outputs = 0
        """Bits that losing the module leaves alone: whoever set them knows when they may drop."""
        self.analogue_inputs = [0] * inputs.analogue
        """By channel, in the module's counts."""
        self.analogue_outputs = [0] * outputs.analogue
        """The same. They are sent in every cycle."""
        self._outputs = outputs

    def read(self, channel: int) -> bool:
        return bool(self.digital_inputs >> channel & 1)

    def write(self, channel: int, on: bool) -> None:
        self.digital_outputs = self.digital_outputs & ~(1 << channel) | on << channel

    def configure(self) -> None:
        self.digital_outputs = 0
        self.watch_master()
        # Makers differ in their defaults: some hold the last value.
        for byte in range(self._outputs.digital_bytes):
            self.sdo.set(objects.DIGITAL_ERROR_MODES[byte], 0xFF)
            self.sdo.set(objects.DIGITAL_ERROR_VALUES[byte], 0)
        for channel in range(self._outputs.analogue):
            self.sdo.set(objects.ANALOGUE_ERROR_MODES[channel], 1)
            self.sdo.set(objects.ANALOGUE_ERROR_VALUES[channel], 0)

    def take_inputs(self, number: int, values: tuple[int, ...]) -> None:
        first = self.tpdos[number].entries[0]
        if first.code != "B":
            self.analogue_inputs[first.sub - 1 : first.sub + 3] = values
        elif len(values) == 1:
            self.digital_inputs = values[0]
        else:
            self.digital_inputs = int.from_bytes(values, "little")

    def give_outputs(self, number: int) -> Sequence[int]:
        entries = self.rpdos[number].entries
        first = entries[0]
        if first.code == "B":
            return self.digital_outputs.to_bytes(len(entries), "little")
        return self.analogue_outputs[first.sub - 1 : first.sub + 3]

    def make_safe(self) -> None:
        # After an error it has dropped them itself, and they must not come back.
        self.digital_outputs &= 0 if self.error_code else self.lasting_outputs
        self.analogue_outputs = [0] * self._outputs.analogue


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
