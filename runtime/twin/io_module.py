"""A simulated CiA 401 module. Without a file it has 32 digital and 8 analogue channels a side."""

from collections.abc import Callable, Sequence

from runtime.base.clamp import clamp
from runtime.fieldbus import objects, pdo
from runtime.twin import mapping
from runtime.twin.bad_sensor import Distortion
from runtime.twin.device import Device
from runtime.twin.wire import Wire

_BYTES = 4
_ANALOGUE = 8
_NO_CHANGE = 1  # it stays operational when it has lost its master
_INPUTS = tuple(entry.key for entry in objects.DIGITAL_INPUTS[:_BYTES])
_ANALOGUE_INPUTS = tuple(entry.key for entry in objects.ANALOGUE_INPUTS)
_OUTPUTS = tuple(entry.key for entry in objects.DIGITAL_OUTPUTS[:_BYTES])


class SimulatedIo(Device):
    """Unless it is told otherwise, it holds its outputs when the master goes."""

    def __init__(self, wire: Wire, node_id: int, serial: int) -> None:
        super().__init__(wire, node_id, 0x000F_0191, 0, serial)
        self.inputs = 0
        """The digital inputs, a bit each."""
        self.inverted = self.worked = 0
        """Bits of the contacts that are of the other sort, and of those that a hand works."""
        self.stuck_on = self.stuck_off = 0
        self.distortions: list[tuple[int, Distortion]] = []
        self._frozen = self._frozen_at = 0
        self.measure: Callable[[], Sequence[float]] = tuple
        """Gives the analogue inputs, from the first on."""
        self.dropped = False
        """Its outputs went off without being told to, and have not been written since."""
        add, o = self.dictionary.add, objects
        digital_in, analogue_in = o.DIGITAL_INPUTS[:_BYTES], o.ANALOGUE_INPUTS[:_ANALOGUE]
        digital_out, analogue_out = o.DIGITAL_OUTPUTS[:_BYTES], o.ANALOGUE_OUTPUTS[:_ANALOGUE]
        for entry in digital_in + analogue_in:
            add(entry, mappable=True)
        for entry in digital_out + analogue_out:
            add(entry, writable=True, mappable=True)
        for array in (o.DIGITAL_ERROR_MODES, o.DIGITAL_ERROR_VALUES):
            for entry in array[:_BYTES]:
                add(entry, writable=True)
        for array in (o.ANALOGUE_ERROR_MODES, o.ANALOGUE_ERROR_VALUES):
            for entry in array[:_ANALOGUE]:
                add(entry, writable=True)
        add(o.ERROR_BEHAVIOUR, _NO_CHANGE, writable=True, allowed=range(3))
        add(o.CYCLE_PERIOD, writable=True)
        rpdos, tpdos = [digital_out, analogue_out[:4]], [digital_in, analogue_in[:4]]
        mapping.add_pdos(self.dictionary, node_id, pdo.RPDO_PARAMETERS, rpdos, on=2)
        mapping.add_pdos(self.dictionary, node_id, pdo.TPDO_PARAMETERS, tpdos, on=2)

    def output(self, channel: int) -> bool:
        """Return whether a digital output is on."""
        written = self._values[_OUTPUTS[channel >> 3]] >> (channel & 7)
        return bool((written | self.stuck_on >> channel) & ~self.stuck_off >> channel & 1)

    def analogue_output(self, channel: int) -> int:
        """Return an analogue output, in counts."""
        return self.dictionary[objects.ANALOGUE_OUTPUTS[channel]]

    def freeze(self, bits: int) -> None:
        self._frozen, self._frozen_at = bits, self._read_inputs() & bits

    def sample(self) -> None:
        values = self._values
        for byte, value in enumerate(self._read_inputs().to_bytes(_BYTES, "little")):
            values[_INPUTS[byte]] = value
        analogue = self.measure()
        if self.distortions:
            analogue = [*analogue, *[0.0] * _ANALOGUE]
            for channel, distort in self.distortions:
                analogue[channel] = distort(analogue[channel])
        for channel, level in enumerate(analogue[:_ANALOGUE]):
            values[_ANALOGUE_INPUTS[channel]] = clamp(round(level), -32768, 32767)

    def _read_inputs(self) -> int:
        return (self.inputs ^ self.inverted ^ self.worked) & ~self._frozen | self._frozen_at

    def on_outputs(self) -> None:
        self.dropped = False

    def on_reset(self, *, whole: bool) -> None:
        self.dropped |= whole

    def on_communication_error(self, code: int) -> None:
        super().on_communication_error(code)
        self.dropped = True
        values, o = self.dictionary, objects
        for byte in range(_BYTES):
            mode, output = values.get(o.DIGITAL_ERROR_MODES[byte]), o.DIGITAL_OUTPUTS[byte]
            values[output] = values[output] & ~mode | values[o.DIGITAL_ERROR_VALUES[byte]] & mode
        for channel in range(_ANALOGUE):
            if values.get(o.ANALOGUE_ERROR_MODES[channel]):
                values[o.ANALOGUE_OUTPUTS[channel]] = values[o.ANALOGUE_ERROR_VALUES[channel]]
