"""A simulated CiA 406 encoder whose reading moves in steps and flickers."""

import random
from collections.abc import Callable

from runtime.fieldbus import objects, pdo
from runtime.fieldbus.settings import EncoderSettings
from runtime.twin import mapping
from runtime.twin.bad_sensor import Distortion
from runtime.twin.device import Device
from runtime.twin.wire import Wire

_FLICKER = 0.15  # the chance of one step too many, and also that of one too few
_POSITION = objects.ENCODER_POSITION.key


class SimulatedEncoder(Device):
    """`measure` gives the true counts from the machine's zero. They wrap at `span`."""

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
        self.slip_counts = 0.0
        self.distortions: list[Distortion] = []
        self._sign, self._zero = -1 if settings.reversed else 1, settings.zero_counts
        self._measure = measure
        self._span = span
        self._step_counts = step_counts
        self._rng = rng
        add = self.dictionary.add
        add(objects.ENCODER_OPTIONS, 0)
        add(objects.PHYSICAL_STEPS_PER_TURN, min(span, 0xFFFF_FFFF))
        add(objects.PHYSICAL_TURNS, 1)
        add(objects.ENCODER_POSITION, mappable=True)
        factory = [[objects.ENCODER_POSITION]] * 2
        mapping.add_pdos(self.dictionary, self.node_id, pdo.RPDO_PARAMETERS, [], on=0)
        mapping.add_pdos(self.dictionary, self.node_id, pdo.TPDO_PARAMETERS, factory, on=2)

    def sample(self) -> None:
        if self.frozen:
            return
        counts = (self._measure() + self.slip_counts) * self._sign + self._zero
        chance = self._rng.random()
        steps = round(counts / self._step_counts) + (chance < _FLICKER) - (chance > 1 - _FLICKER)
        reading = steps * self._step_counts
        for distort in self.distortions:
            reading = round(distort(reading))
        self._values[_POSITION] = reading % self._span
