"""A CiA 401 input and output module."""

from collections.abc import Sequence

from runtime.base.state import Record
from runtime.devices.io_module import Channels, IoModule
from runtime.devices.settings import BusSettings
from runtime.fieldbus import communication, mapping
from runtime.fieldbus import objects as o
from runtime.fieldbus.dialogue import Dialogue, Talk
from runtime.fieldbus.mapping import Wanted
from runtime.fieldbus.node import Node
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.pdo import Values
from runtime.fieldbus.set_up import SetUp


def _bytes_of(channels: Channels) -> int:
    return (channels.digital + 7) // 8


def _wanted(
    channels: Channels, digital: Sequence[Entry], analogue: Sequence[Entry]
) -> list[Wanted]:
    used = (*digital[: _bytes_of(channels)], *analogue[: channels.analogue])
    return [Wanted((entry,)) for entry in used]


class IoNode(Node[IoModule], version=1):
    profile = 401
    measures_motion = False

    def __init__(self, module: IoModule, bus: BusSettings) -> None:
        self._input_bytes, self._output_bytes = _bytes_of(module.inputs), _bytes_of(module.outputs)
        super().__init__(module, bus, inputs=self._input_bytes + module.inputs.analogue)

    def configure(self, talk: Dialogue) -> Talk[SetUp]:
        module = self.device
        if outputs := _wanted(module.outputs, o.DIGITAL_OUTPUTS, o.ANALOGUE_OUTPUTS):
            sign = yield from communication.set_watch(talk, module.settings, self.bus)
            yield from self._set_error_modes(talk)
        else:
            sign = yield from communication.set_heartbeat(talk, self.bus)
        inputs = _wanted(module.inputs, o.DIGITAL_INPUTS, o.ANALOGUE_INPUTS)
        rpdos = (yield from mapping.map_outputs(talk, self.node_id, outputs, keep=False)).pdos
        tpdos = (yield from mapping.map_inputs(talk, self.node_id, inputs)).pdos
        return SetUp(rpdos, tpdos, sign)

    def adopt(self, findings: Record | None) -> None:
        self.device.digital_outputs = 0

    def take_inputs(self, values: Sequence[int], since_s: float) -> None:
        module, count = self.device, self._input_bytes
        module.digital_inputs = (
            values[0] if count == 1 else int.from_bytes(values[:count], "little")
        )
        module.analogue_inputs[:] = values[count:]

    def give_outputs(self) -> Values:
        module = self.device
        return *module.digital_outputs.to_bytes(
            self._output_bytes, "little"
        ), *module.analogue_outputs

    def _set_error_modes(self, talk: Dialogue) -> Talk[None]:
        """Makers differ in their defaults: some hold the last value."""
        digital, analogue, problems = self._output_bytes, self.device.outputs.analogue, []
        for entries, value in (
            (o.DIGITAL_ERROR_MODES[:digital], 0xFF),
            (o.DIGITAL_ERROR_VALUES[:digital], 0),
            (o.ANALOGUE_ERROR_MODES[:analogue], 1),
            (o.ANALOGUE_ERROR_VALUES[:analogue], 0),
        ):
            for entry in entries:
                problems.append((yield from talk.set(entry, value)))
        if problem := next(filter(None, problems), None):
            communication.waive(talk, self.device.settings, "allow_no_output_error_mode", problem)
