"""A CiA 406 absolute encoder."""

from collections.abc import Iterator

from runtime.fieldbus import objects
from runtime.fieldbus.frames import wrap
from runtime.fieldbus.node import Node
from runtime.fieldbus.settings import BusSettings, EncoderSettings

_SCALING_ON = 0x04


class Encoder(Node):
    """`counts` is unwrapped, has the axis's sign, and is 0 at the axis's zero modulo `span`.

    The encoder's preset is never written: it outlives a power cut, and so would a mistake.
    """

    profile = 406
    settings: EncoderSettings

    def __init__(
        self, label: str, settings: EncoderSettings, bus: BusSettings, cycle_s: float
    ) -> None:
        super().__init__(label, settings, bus, cycle_s, [], [[objects.ENCODER_POSITION]])
        self.counts = self.reading = 0
        self.counts_per_turn = 1
        self.span = 1
        self.least_counts_per_turn = 1
        self._sign, self._zero = -1 if settings.reversed else 1, settings.zero_counts

    def ask(self) -> None:
        self.sdo.read(objects.ENCODER_OPTIONS)
        self.sdo.read(objects.PHYSICAL_STEPS_PER_TURN)
        for entry in (objects.PHYSICAL_TURNS, objects.SCALED_STEPS_PER_TURN, objects.SCALED_RANGE):
            self.sdo.read(entry, optional=True)

    def objections(self) -> Iterator[str]:
        if (steps := self._steps()) is None:
            return
        (per_turn, span), zero = steps, self.settings.zero_counts
        if not per_turn or not span:
            yield "does not tell its steps per turn and its range"
        elif per_turn < self.least_counts_per_turn:
            yield f"has {per_turn} steps a turn; the plant file needs {self.least_counts_per_turn}"
        elif zero >= span:
            yield f"counts to {span - 1}, but zero_counts is {zero}"

    def configure(self) -> None:
        self.counts_per_turn, self.span = self._steps() or (1, 1)

    def take_inputs(self, number: int, values: tuple[int, ...]) -> None:
        (self.reading,) = values
        reading = self._sign * (self.reading - self._zero)
        self.counts += wrap(reading - self.counts, self.span)

    def _steps(self) -> tuple[int, int] | None:
        """Return those of a turn and those of its range, if it has been asked."""
        value = self.sdo.value
        options, per_turn = value(objects.ENCODER_OPTIONS), value(objects.PHYSICAL_STEPS_PER_TURN)
        if options is None or per_turn is None:
            return None
        if options & _SCALING_ON:
            return value(objects.SCALED_STEPS_PER_TURN) or 0, value(objects.SCALED_RANGE) or 0
        return per_turn, per_turn * (value(objects.PHYSICAL_TURNS) or 1)


class LinearEncoder(Encoder):
    """A distance or height sensor. The plant file, not the device, says how long a count is."""

    def ask(self) -> None:
        pass

    def configure(self) -> None:
        self.span = 1 << 32
