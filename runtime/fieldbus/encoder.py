"""A CiA 406 absolute encoder or distance sensor. Its preset is never written."""

from collections.abc import Sequence

from runtime.base.state import Record
from runtime.devices.encoder import Encoder
from runtime.devices.settings import BusSettings
from runtime.fieldbus import communication, mapping
from runtime.fieldbus import objects as o
from runtime.fieldbus.dialogue import Dialogue, Talk
from runtime.fieldbus.frames import wrap
from runtime.fieldbus.node import Node
from runtime.fieldbus.set_up import SetUp
from runtime.fieldbus.units import Told

STEP_ENTRIES = (
    *(o.ENCODER_OPTIONS, o.SCALED_STEPS_PER_TURN, o.SCALED_RANGE),
    *(o.PHYSICAL_STEPS_PER_TURN, o.PHYSICAL_TURNS),
)
_SCALING_ON = 0x04
_FULL_RANGE = 1 << 32
_POSITION = mapping.Wanted((o.ENCODER_POSITION, o.FIRST_SENSORS_POSITION))


class Steps(Record, frozen=True):
    per_turn: int = 1
    span: int = _FULL_RANGE


def steps_of(told: Told) -> Steps | None:
    """Return None if the values are not known. Of an encoder that lacks them, they are 0."""
    scaled = (told.get(o.ENCODER_OPTIONS) or 0) & _SCALING_ON
    if scaled or o.PHYSICAL_STEPS_PER_TURN not in told:
        per_turn, span = told.get(o.SCALED_STEPS_PER_TURN, 0), told.get(o.SCALED_RANGE, 0)
        return None if per_turn is None or span is None else Steps(per_turn, span)
    if (per_turn := told[o.PHYSICAL_STEPS_PER_TURN]) is None:
        return None
    return Steps(per_turn, min(per_turn * (told.get(o.PHYSICAL_TURNS) or 1), _FULL_RANGE))


class EncoderNode(Node[Encoder], version=1):
    profile = 406

    def __init__(self, encoder: Encoder, bus: BusSettings) -> None:
        self._sign = -1 if encoder.settings.reversed else 1
        self._zero = encoder.settings.zero_counts
        super().__init__(encoder, bus, inputs=1)

    def configure(self, talk: Dialogue) -> Talk[SetUp]:
        steps = Steps() if self.device.linear else (yield from self._compare_steps(talk))
        sign = yield from communication.set_heartbeat(talk, self.bus)
        inputs = yield from mapping.map_inputs(talk, self.node_id, [_POSITION])
        return SetUp((), inputs.pdos, sign, steps)

    def adopt(self, findings: Record | None) -> None:
        assert isinstance(findings, Steps)
        self.device.counts_per_turn, self.device.span = findings.per_turn, findings.span

    def take_inputs(self, values: Sequence[int], since_s: float) -> None:
        encoder = self.device
        encoder.reading = reading = values[0] % _FULL_RANGE
        encoder.counts += wrap(self._sign * (reading - self._zero) - encoder.counts, encoder.span)

    def _compare_steps(self, talk: Dialogue) -> Talk[Steps]:
        least, steps = (
            self.device.least_counts_per_turn,
            steps_of((yield from talk.read_all(*STEP_ENTRIES))),
        )
        if steps is None:
            talk.unknown.append(o.PHYSICAL_STEPS_PER_TURN)
        elif not steps.per_turn or not steps.span:
            talk.lack("does not tell its steps per turn and its range. Use a rotary encoder")
        elif steps.per_turn < least:
            text = f"has {steps.per_turn} steps a turn; the plant file needs {least}"
            talk.lack(
                f"{text}. Give its true step, or use a finer encoder",
                "steps",
                steps.per_turn / least,
            )
        elif self._zero >= steps.span:
            talk.lack(f"counts to {steps.span - 1}, but zero_counts is {self._zero}. Correct that")
        else:
            return steps
        return Steps()
