"""A motor's I²t."""

from runtime.base.state import Stateful


class MotorHeat(Stateful, version=1):
    """dh/dt = ((M / rated)² − h) / τ. `share` is 1 at the temperature of steady rated torque."""

    share: float
    """Of its rated heat."""

    def __init__(self, rated_nm: float, time_constant_s: float, share: float) -> None:
        self.share = share
        self._rated_nm = rated_nm
        self._time_constant_s = time_constant_s

    def advance(self, torque_nm: float, dt_s: float) -> None:
        """Let so much time pass at this torque."""
        heating = (torque_nm / self._rated_nm) ** 2
        self.share += (heating - self.share) * dt_s / self._time_constant_s
