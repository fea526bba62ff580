"""The twin's oil and arms: a column of springy oil under a linkage whose gain changes."""

import math
import random

from machines.mechanics import slide
from machines.scissor_lift.config import ScissorSettings
from machines.scissor_lift.geometry import CLOSED
from runtime import clamp

_STEP_S = 0.002
_SPOOL_S, _SWITCHING_S = 0.04, 0.06
_DAMPING_S = 0.025  # of hose and oil, on the rate of compression
_COMPENSATOR_BAR = 7.0  # below this the valve is a plain orifice
_SPOOL_LEAK_L_MIN = 0.3
_BURST_FALL_S, _BURST_L_MIN = 0.05, 30.0  # until the fuse at the cylinder has closed


class TwinHydraulics:
    def __init__(self, settings: ScissorSettings, rng: random.Random) -> None:
        self.scissor = settings.frame.scissor
        self.angle, self.rate = CLOSED, 0.0
        self.top_kg = self.play_m = self.leak_m_s = self.pressure_pa = 0.0
        self.friction = self.inertia_scale = self.delivery = 1.0
        self.spool_stuck = self.lowering_stuck = False
        self.burst_s: float | None = None
        """How long ago the hose burst."""
        self.pump = self.lowering = self.spool = 0.0
        self.impact_m_s = 0.0
        """Its speed, if it landed on the bottom stop in the last step."""
        self._oil = settings.hydraulics
        self._volume_m3 = 0.0  # in the cylinder, as it would be without pressure
        self._valve_gain = rng.uniform(0.92, 1.08)
        self._deadband = max(0.0, self._oil.valve_deadband_percent / 100 + rng.uniform(-0.01, 0.01))

    @property
    def height_m(self) -> float:
        return self.scissor.height(self.angle)

    @property
    def speed_m_s(self) -> float:
        return self.scissor.stages * self.scissor.arm * math.cos(self.angle) * self.rate

    @property
    def piston_m(self) -> float:
        """Without pressure it slides back through the pins' play."""
        return min(
            self.scissor.stroke(self.angle) + self.play_m, self._volume_m3 / self._oil.area_m2
        )

    def place(self, height_m: float) -> None:
        if height_m > self.height_m:
            self.angle = self.scissor.angle(height_m)
            filled_m3 = (self.scissor.stroke(self.angle) + self.play_m) * self._oil.area_m2
            self.pressure_pa = self.scissor.force(self.angle, self.top_kg) / self._oil.area_m2
            self._volume_m3 = filled_m3 + self.pressure_pa / self._stiffness(filled_m3)

    def advance(self, dt_s: float, opening: float, *, pump: bool, lowering: bool) -> None:
        self.pump += min(1.0, dt_s / _SWITCHING_S) * (pump - self.pump)
        self.lowering += min(1.0, 2 * dt_s / _SWITCHING_S) * (
            (lowering or self.lowering_stuck) - self.lowering
        )
        if not self.spool_stuck:
            self.spool += min(1.0, dt_s / _SPOOL_S) * (opening - self.spool)
        if self.burst_s is not None:
            self.burst_s += dt_s
        self.impact_m_s = 0.0
        steps = math.ceil(dt_s / _STEP_S - 1e-9)
        for _ in range(steps):
            self._step(dt_s / steps, self._flow_m3_s())

    def _stiffness(self, filled_m3: float) -> float:
        return 1e5 * self._oil.bulk_modulus_bar / (self._oil.dead_volume_l / 1000 + filled_m3)

    def _flow_m3_s(self) -> float:
        oil, bar = self._oil, self.pressure_pa / 1e5
        if self.burst_s is not None:
            return -_BURST_L_MIN / 60_000 * (self.burst_s < _BURST_FALL_S)
        metered = (
            oil.valve_l_min
            * self._valve_gain
            * max(0.0, self.spool - self._deadband)
            / (1 - self._deadband)
        )
        metered *= 0.95 + 0.05 * bar / 70  # its pressure compensation is not perfect
        up = self.pump * metered * self.delivery * clamp((oil.relief_bar - bar) / 10, 0.0, 1.0)
        down = self.lowering * (1 - self.pump) * (metered + _SPOOL_LEAK_L_MIN * self.lowering_stuck)
        down *= math.sqrt(min(1.0, bar / _COMPENSATOR_BAR))
        return (up - down) / 60_000 - self.leak_m_s * oil.area_m2 * (bar > 0)

    def _step(self, dt_s: float, flow_m3_s: float) -> None:
        scissor, area, angle = self.scissor, self._oil.area_m2, self.angle
        self._volume_m3 = max(0.0, self._volume_m3 + flow_m3_s * dt_s)
        filled_m3, lever = (scissor.stroke(angle) + self.play_m) * area, scissor.lever(angle)
        stiffness = self._stiffness(filled_m3)
        self.pressure_pa = max(0.0, stiffness * (self._volume_m3 - filled_m3))
        damping = stiffness * _DAMPING_S * (self.pressure_pa > 0)
        inertia, slope = (
            self.inertia_scale * value for value in scissor.inertia(angle, self.top_kg)
        )
        force = (self.pressure_pa + damping * flow_m3_s) * area - scissor.force(angle, self.top_kg)
        push = self.rate * inertia / dt_s + force * lever - slope * self.rate**2 / 2
        rubbing = self.friction * self.pressure_pa * area * lever
        self.rate = slide(push, rubbing, inertia / dt_s + damping * (area * lever) ** 2)
        self.angle += self.rate * dt_s
        if self.angle < CLOSED:
            self.impact_m_s = max(self.impact_m_s, -self.speed_m_s)
            self.angle, self.rate = CLOSED, 0.0
