"""A simulated CiA 406 encoder whose reading moves in steps and flickers."""

import random
from collections.abc import Callable

from runtime.devices.settings import DeviceSettings, EncoderSettings
from runtime.fieldbus import objects, pdo
from runtime.fieldbus.encoder import STEP_ENTRIES, steps_of
from runtime.fieldbus.frames import wrap
from runtime.fieldbus.objects import Entry
from runtime.twin import mapping
from runtime.twin.bad_sensor import Distortion
from runtime.twin.device import Device
from runtime.twin.wire import Wire

_FLICKER = 0.15  # the chance of one step too many, and also that of one too few
_LINEAR_SPAN = 1 << 32
_POSITION, _FIRST_SENSORS = objects.ENCODER_POSITION.key, objects.FIRST_SENSORS_POSITION.key


class SimulatedEncoder(Device):
    """`measure` gives the true counts from the machine's zero. They wrap at `span`.

    A rotary one whose file gives other steps counts in those.
    """

    more_entries = (objects.FIRST_SENSORS_POSITION,)

    def __init__(
        self,
        wire: Wire,
        settings: EncoderSettings,
        measure: Callable[[], float],
        *,
        span: int,
        step_counts: int,
        serial: int,
        rng: random.Random,
    ) -> None:
        super().__init__(wire, settings.node, 0x0001_0196, 0, serial)
        self.frozen = False
        """Its reading stays as it is."""
        self.slip_counts = 0.0
        """Its coupling has slipped by so much."""
        self.distortions: list[Distortion] = []
        self._sign, self._zero = -1 if settings.reversed else 1, settings.zero_counts
        self._measure = measure
        self._span = self._given_span = span
        self._step_counts = self._given_step_counts = step_counts
        self._scale = 1.0
        self._rng = rng
        add = self.dictionary.add
        add(objects.ENCODER_OPTIONS, 0)
        add(objects.PHYSICAL_STEPS_PER_TURN, min(span, 0xFFFF_FFFF))
        add(objects.PHYSICAL_TURNS, 1)
        add(objects.ENCODER_POSITION, mappable=True)
        factory = [[objects.ENCODER_POSITION]] * 2
        mapping.add_pdos(self.dictionary, self.node_id, pdo.RPDO_PARAMETERS, [], on=0)
        mapping.add_pdos(self.dictionary, self.node_id, pdo.TPDO_PARAMETERS, factory, on=2)

    def pose_as(self, settings: DeviceSettings) -> None:
        super().pose_as(settings)
        if settings.eds_file:
            dictionary, per_turn = self.dictionary, min(self._given_span, 0xFFFF_FFFF)
            dictionary.fill(objects.PHYSICAL_STEPS_PER_TURN, per_turn)
            dictionary.fill(objects.PHYSICAL_TURNS, 1)
            dictionary.fill(objects.SCALED_STEPS_PER_TURN, per_turn)
            dictionary.fill(objects.SCALED_RANGE, dictionary.get(objects.SCALED_STEPS_PER_TURN))
            self._rescale()

    def write(self, entry: Entry, value: int) -> None:
        super().write(entry, value)
        if any(entry.key == known.key for known in STEP_ENTRIES):
            self._rescale()

    def _rescale(self) -> None:
        steps = steps_of({e: self.dictionary[e] for e in STEP_ENTRIES if e in self.dictionary})
        if steps and steps.per_turn and steps.span and self._given_span != _LINEAR_SPAN:
            self._scale, self._span = steps.per_turn / self._given_span, steps.span
            self._step_counts = max(1, round(self._given_step_counts * self._scale))

    def sample(self) -> None:
        if self.frozen:
            return
        counts = (self._measure() + self.slip_counts) * self._scale * self._sign + self._zero
        chance = self._rng.random()
        steps = round(counts / self._step_counts) + (chance < _FLICKER) - (chance > 1 - _FLICKER)
        reading = steps * self._step_counts
        for distort in self.distortions:
            reading = round(distort(reading))
        self._values[_POSITION] = reading = reading % self._span
        self._values[_FIRST_SENSORS] = wrap(reading)
