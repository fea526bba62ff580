"""A CiA 406 absolute encoder."""

from runtime.fieldbus import objects
from runtime.fieldbus.frames import wrap
from runtime.fieldbus.node import Node, Unsuitable
from runtime.fieldbus.settings import BusSettings, EncoderSettings

_SCALING_ON = 0x04


class Encoder(Node):
    """`counts` is unwrapped, has the axis's sign, and is 0 at the axis's zero modulo `span`.

    The encoder's preset is never written: it outlives a power cut, and so would a mistake.
    """

    profile = 406
    watches_master = False

    def __init__(
        self, label: str, settings: EncoderSettings, bus: BusSettings, cycle_s: float
    ) -> None:
        super().__init__(label, settings.node, bus, cycle_s, [], [[objects.ENCODER_POSITION]])
        self.settings = settings
        self.counts = 0
        self.counts_per_turn = 1
        self.span = 1
        self.least_counts_per_turn = 1

    def ask(self) -> None:
        self.sdo.read(objects.ENCODER_OPTIONS)
        self.sdo.read(objects.PHYSICAL_STEPS_PER_TURN)
        for entry in (objects.PHYSICAL_TURNS, objects.SCALED_STEPS_PER_TURN, objects.SCALED_RANGE):
            self.sdo.read(entry, optional=True)

    def configure(self) -> None:
        value = self.sdo.value
        if (value(objects.ENCODER_OPTIONS) or 0) & _SCALING_ON:
            per_turn, span = value(objects.SCALED_STEPS_PER_TURN), value(objects.SCALED_RANGE)
        else:
            per_turn = value(objects.PHYSICAL_STEPS_PER_TURN)
            span = (per_turn or 0) * (value(objects.PHYSICAL_TURNS) or 1)
        if not per_turn or not span:
            raise Unsuitable("does not tell its steps per turn and its range")
        if per_turn < self.least_counts_per_turn:
            raise Unsuitable(
                f"has {per_turn} steps a turn; the plant file needs {self.least_counts_per_turn}"
            )
        if self.settings.zero_counts >= span:
            raise Unsuitable(
                f"counts to {span - 1}, but zero_counts is {self.settings.zero_counts}"
            )
        self.counts_per_turn, self.span = per_turn, span

    def take_inputs(self, number: int, values: tuple[int, ...]) -> None:
        reading = values[0] - self.settings.zero_counts
        if self.settings.reversed:
            reading = -reading
        self.counts += wrap(reading - self.counts, self.span)


class LinearEncoder(Encoder):
    """A distance or height sensor. The plant file, not the device, says how long a count is."""

    def ask(self) -> None:
        pass

    def configure(self) -> None:
        self.span = 1 << 32
