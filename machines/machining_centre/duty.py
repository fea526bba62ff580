"""Keeping an axis's motors within their heat: the tilt's are too weak to hold it for long."""

import math

from machines.machining_centre.model import AxisModel
from runtime import Refused, Stateful
from runtime.motion import Axis, MotorHeat

_HOT, _OVERHEATED = 0.9, 1.05
_HARD_TO_HOLD = 0.4  # of the rated torque
_PARK_AFTER_S = 2.0
_FORECAST_STEPS = 16


class Duty(Stateful, version=1):
    """An axis that is hard to hold is parked on its brakes, until a command wakes it."""

    parked: bool = False
    _motors: list[MotorHeat]
    _idle_s: float = 0.0

    def __init__(self, model: AxisModel, axis: Axis, cycle_s: float) -> None:
        motor = model.table.motor
        self._motors = [
            MotorHeat(motor.rated_torque_nm, motor.thermal_time_s, 0.0) for _ in axis.wiring.drives
        ]
        self._model = model
        self._axis = axis
        self._cycle_s = cycle_s

    @property
    def heat(self) -> float:
        """Of the hotter motor; 1 at the temperature of steady rated torque."""
        return max(motor.share for motor in self._motors)

    def supervise(self, causes: dict[str, str]) -> None:
        for motor, drive in zip(self._motors, self._axis.wiring.drives, strict=True):
            motor.advance(drive.torque_nm if drive.online else 0.0, self._cycle_s)
        if (heat := self.heat) > _HOT:
            text = causes["motor_hot"] = f"its motor's heat is {heat:.0%} of the rated one"
            if heat > _OVERHEATED:
                causes["motor_overheated"] = text

    def permit(self, start: float, end: float, duration_s: float) -> None:
        """Refuse a steady move between two points of travel that would overheat the motors."""
        motor, heat = self._model.table.motor, self.heat
        kept = math.exp(-duration_s / _FORECAST_STEPS / motor.thermal_time_s)
        for step in range(_FORECAST_STEPS):
            travel = start + (end - start) * (step + 0.5) / _FORECAST_STEPS
            torque_nm = self._model.torque(travel, (end - start) / duration_s, 0.0)
            heat = heat * kept + (torque_nm / motor.rated_torque_nm) ** 2 * (1 - kept)
            if heat > max(1.0, self.heat):
                raise Refused(
                    f"its motors are at {self.heat:.0%} of their rated heat, and"
                    f" {duration_s:.0f} s at up to {abs(torque_nm):.0f} Nm would overheat them; "
                    "let them cool, or go faster"
                )

    def stand_by(self, *, needed: bool) -> None:
        """Call it in every cycle in which the machine is enabled."""
        power = self._axis.power
        self._idle_s = 0.0 if needed else self._idle_s + self._cycle_s
        self.parked &= not power.on
        if needed and self.parked:
            power.request("switch_on")
        elif self._idle_s > _PARK_AFTER_S and power.on and self._hard_to_hold:
            power.request("switch_off")
            self.parked = True

    def release(self) -> None:
        self.parked, self._idle_s = False, 0.0

    def rest(self, seconds: float) -> None:
        for motor in self._motors:
            motor.share *= math.exp(-seconds / self._model.table.motor.thermal_time_s)

    def export(self) -> list[float]:
        return [round(motor.share, 3) for motor in self._motors]

    def adopt(self, stored: list[float]) -> None:
        for motor, share in zip(self._motors, stored, strict=True):
            motor.share = share

    @property
    def _hard_to_hold(self) -> bool:
        axis, table = self._axis, self._model.table
        if not table.sinks:
            return False
        weight_nm = abs(self._model.weight_at(axis.trajectory.position))
        unknown = not axis.feedback.referenced and self._model.linkage is not None
        return unknown or weight_nm > _HARD_TO_HOLD * table.motor.rated_torque_nm
