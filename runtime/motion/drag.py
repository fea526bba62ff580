"""Noticing a brake that stays closed, where the motor is strong enough to turn it."""

from runtime.base.state import Stateful
from runtime.motion.axis import Axis

_SMOOTHING_S, _FEWEST_CYCLES = 0.08, 8


class DragWatch(Stateful, version=1):
    """The drag is the torque over the model's, in the direction of the last motion.

    While braking, the inertia's share is not counted on: at a long cycle, the torque at SYNC lacks
    most of it.
    """

    _way: int = 0
    _drag_nm: float = 0.0

    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        self._gain = min(axis.wiring.drive.cycle_s / _SMOOTHING_S, 1 / _FEWEST_CYCLES)

    def watch(self, most_nm: float | None) -> str:
        """Call it in every cycle, with None while the load is not known. Return what is wrong."""
        reference, drive = self._axis.trajectory, self._axis.wiring.drive
        if most_nm is None or not self._axis.power.on:
            self._way, self._drag_nm = 0, 0.0
            return ""
        self._way = (reference.speed > 0) - (reference.speed < 0) or self._way
        if drive.fresh:
            model_nm = drive.feedforward_nm
            if reference.acceleration * self._way < 0:
                model_nm = self._axis.spec.feedforward(reference.position, reference.speed, 0.0)
            drag_nm = self._way * (drive.torque_nm - model_nm)
            self._drag_nm += self._gain * (drag_nm - self._drag_nm)
        if self._drag_nm <= most_nm:
            return ""
        return f"the motor needs {self._drag_nm:.1f} Nm more than its model says"
