"""A drive's own control loop: an interpolator, and position and speed loops in cascade."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Motor:
    """What the drive was commissioned with."""

    counts_per_turn: int
    rated_torque_nm: float
    peak_torque_nm: float
    max_speed_rad_s: float
    inertia_kg_m2: float
    position_gain_1_s: float = 80.0
    speed_bandwidth_rad_s: float = 400.0
    """For that inertia. This much needs steps of 1 ms or less."""
    integral_corner_rad_s: float = 60.0
    stall_torque_nm: float = math.inf
    slope_nm_s: float = 0.0
    """The supply allows no more than the motor's line: M = stall torque − slope·ω."""


class ServoLoop:
    def __init__(self, motor: Motor) -> None:
        self.reference_rad = 0.0
        self.speed_rad_s = 0.0
        self.feedforward_nm = 0.0
        self._motor = motor
        self._speed_gain = motor.speed_bandwidth_rad_s * motor.inertia_kg_m2
        self._position_gain = self._motor.position_gain_1_s
        self._run_left_s = 0.0
        self._planned_rad_s = 0.0
        self._deceleration = 0.0
        self._integral_nm = self._limit_nm = 0.0

    def start(self, angle_rad: float, limit_nm: float) -> None:
        self._limit_nm = min(self._motor.peak_torque_nm, limit_nm)
        self.reference_rad, self._planned_rad_s = angle_rad, 0.0
        self.speed_rad_s = self.feedforward_nm = self._integral_nm = self._deceleration = 0.0
        self._position_gain = self._motor.position_gain_1_s

    def interpolate(self, distance_rad: float, period_s: float) -> None:
        """Cover the distance in one period, and then stand until told more."""
        self.speed_rad_s, self._run_left_s = distance_rad / period_s, period_s

    def run_at(self, speed_rad_s: float) -> None:
        self.speed_rad_s, self._run_left_s, self._position_gain = speed_rad_s, math.inf, 0.0

    def ramp_down(self, speed_rad_s: float, deceleration_rad_s2: float) -> None:
        self.run_at(speed_rad_s)
        self._deceleration = deceleration_rad_s2
        self._integral_nm += self.feedforward_nm
        self.feedforward_nm = 0.0

    def torque(self, dt_s: float, angle_rad: float, speed_rad_s: float) -> float:
        motor = self._motor
        if self._deceleration:
            slower = max(0.0, abs(self.speed_rad_s) - self._deceleration * dt_s)
            self.speed_rad_s = math.copysign(slower, self.speed_rad_s)
        if not self._position_gain:
            self.reference_rad = angle_rad
        share = 1.0 if self._run_left_s >= dt_s else max(0.0, self._run_left_s / dt_s)
        self._run_left_s -= dt_s
        # The speed was measured over the last step, so it is compared with that step's plan.
        planned, self._planned_rad_s = self._planned_rad_s, self.speed_rad_s * share
        wanted = planned + self._position_gain * (self.reference_rad - angle_rad)
        self.reference_rad += self._planned_rad_s * dt_s
        top = motor.max_speed_rad_s
        if not -top <= wanted <= top and abs(planned) <= top:  # catching up stays within the limit
            wanted = math.copysign(top, wanted)
        proportional = self._speed_gain * (wanted - speed_rad_s)
        torque = proportional + self._integral_nm + self.feedforward_nm
        way = 1.0 if torque > 0.0 else -1.0
        line = motor.stall_torque_nm - motor.slope_nm_s * way * speed_rad_s
        most = line if line < self._limit_nm else self._limit_nm
        if way * torque > most:
            return way * most
        self._integral_nm += proportional * motor.integral_corner_rad_s * dt_s
        return torque
