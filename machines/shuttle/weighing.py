"""Weighing a pallet from the motor's torque, over the same stretch upwards and downwards."""

from dataclasses import dataclass

from machines.shuttle.model import LiftModel, ramp_length
from runtime import Stateful

_CLEAR_OF_RAILS_MM = 1.5
_CALM_S = 0.04
_WINDOW_S = 0.2


@dataclass(frozen=True)
class Stretch:
    """The lift turns round at `bottom` and `top`, and runs steadily from `low` to `high`."""

    bottom: float
    low: float
    high: float
    top: float


def weighing_stretch(model: LiftModel, rated_kg: float) -> Stretch:
    limits, lift = model.limits(rated_kg), model.lift
    bottom = model.angle_at(lift.clearance_mm + lift.transfer_mm + _CLEAR_OF_RAILS_MM)
    run_up = ramp_length(limits) + limits.speed * _CALM_S
    high = bottom + run_up + limits.speed * _WINDOW_S
    return Stretch(bottom, bottom + run_up, high, high + run_up)


class Scales(Stateful, version=1):
    _torques_nm: dict[int, float]
    _samples: dict[int, int]
    _gain_sum: float = 0.0

    def __init__(self, model: LiftModel, rated_kg: float) -> None:
        self.stretch = weighing_stretch(model, rated_kg)
        self._model = model
        self._torques_nm = {1: 0.0, -1: 0.0}
        self._samples = {1: 0, -1: 0}

    def clear(self) -> None:
        self._torques_nm, self._samples, self._gain_sum = {1: 0.0, -1: 0.0}, {1: 0, -1: 0}, 0.0

    def take(self, angle: float, direction: int, torque_nm: float) -> None:
        if self.stretch.low <= angle <= self.stretch.high:
            self._torques_nm[direction] += torque_nm
            self._samples[direction] += 1
            self._gain_sum += self._model.gain(angle)

    def mean_nm(self, direction: int) -> float:
        return self._torques_nm[direction] / self._samples[direction]

    def read(self) -> tuple[float, float] | None:
        """Return the pallet's mass and the lift's efficiency, if both ways were sampled."""
        if not all(self._samples.values()):
            return None
        up_nm, down_nm = self.mean_nm(1), self.mean_nm(-1)
        return self._model.weigh(up_nm, down_nm, self._gain_sum / sum(self._samples.values()))
