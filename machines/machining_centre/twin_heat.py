"""The true temperature of a screw: finite differences, with water that warms on its way."""

import math

import numpy as np

from machines.machining_centre import heat
from machines.machining_centre.axes import ScrewAxis
from machines.machining_centre.parts import Cooling
from runtime import clamp
from runtime.motion import Table

STEP_S = 1.0
_MOST_CELLS, _SHORTEST_CELL_MM = 192, 8
_NUT_MM = 150.0
_BEARING_MM = 100.0
_NUT_LOSS = 0.1


class TrueScrew:
    """Its cells run in the positive direction. Heat is spread over the nut and the bearings."""

    def __init__(self, axis: ScrewAxis, room_c: float, cooling: Cooling) -> None:
        screw = self._screw = axis.screw
        cells = min(_MOST_CELLS, int(screw.length_mm / _SHORTEST_CELL_MM))
        start_mm = (sum(axis.travel_mm) - screw.length_mm) / 2
        self.heat_scale = self.convection_scale = 1.0
        self.air_c = self._room_c = room_c
        self.cooled = False
        self._cooling = cooling
        self._sensor_mm = axis.sensor_mm
        self._edges_mm = np.linspace(start_mm, start_mm + screw.length_mm, cells + 1)
        self._middles_mm = (self._edges_mm[1:] + self._edges_mm[:-1]) / 2
        self._start_mm, self._cell_mm = start_mm, screw.length_mm / cells
        self._capacity = heat.capacity(screw.diameter_mm / 1000, self._cell_mm / 1000)
        self._nut_j = [0.0] * cells
        self._bearing_j_per_nm = self._since_step_s = 0.0
        self.set_to(room_c)

    @property
    def mean_c(self) -> float:
        return float(self.temperatures_c.mean())

    def set_to(self, temperatures_c: float | heat.Array) -> None:
        self.temperatures_c = np.zeros(len(self._nut_j)) + temperatures_c
        self.sensor_c = float(np.interp(self._sensor_mm, self._middles_mm, self.temperatures_c))
        strain = heat.GROWTH_PER_K * (self.temperatures_c - self._room_c)
        grown = np.concatenate(([0.0], np.cumsum(strain * self._cell_mm)))
        fixed = grown[0] if self._screw.fixed_end < 0 else grown[-1]
        self.growth_mm = Table(tuple(self._edges_mm.tolist()), tuple((grown - fixed).tolist()))

    def advance(self, dt_s: float, travel_mm: float, speed_mm_s: float, load_n: float) -> None:
        if speed_mm_s:
            screw, distance_mm = self._screw, abs(speed_mm_s) * dt_s
            rad = math.tau * distance_mm / screw.lead_mm
            cell = int((travel_mm - self._start_mm) / self._cell_mm)
            joules = screw.nut_torque_nm * rad + _NUT_LOSS * abs(load_n) * distance_mm / 1000
            self._nut_j[clamp(cell, 0, len(self._nut_j) - 1)] += joules
            rpm = 60 * speed_mm_s / screw.lead_mm
            self._bearing_j_per_nm += heat.bearing_torque(1.0, rpm) * rad
        self._since_step_s += dt_s
        if self._since_step_s >= STEP_S - 1e-9:
            self._step(self._since_step_s)
            self._since_step_s = 0.0

    def _step(self, dt_s: float) -> None:
        screw, now, cell_m = self._screw, self.temperatures_c, self._cell_mm / 1000
        rise = now - self.air_c
        lost_w = self.convection_scale * heat.air_conductance(
            screw.diameter_mm / 1000, cell_m, rise
        )
        lost_w = lost_w * rise + (self._to_water_w() if self.cooled and screw.bore_mm else 0.0)
        gained_j = self.heat_scale * screw.heat_share * self._friction_j()
        curvature = np.diff(np.concatenate((now[:1], now, now[-1:])), 2) / cell_m**2
        conducted = heat.STEEL_DIFFUSIVITY_M2_S * curvature * dt_s
        self.set_to(now + conducted + (gained_j - lost_w * dt_s) / self._capacity)

    def _friction_j(self) -> heat.Array:
        screw, cells = self._screw, len(self._nut_j)
        nut = min(round(_NUT_MM / self._cell_mm), cells // 2) | 1
        joules = np.convolve(self._nut_j, np.full(nut, 1 / nut), "same")
        ends = screw.bearings * screw.bearing_torque_nm, screw.support_torque_nm
        first, last = ends if screw.fixed_end < 0 else ends[::-1]
        seat = max(1, round(_BEARING_MM / self._cell_mm))
        joules[:seat] += first * self._bearing_j_per_nm / seat
        joules[-seat:] += last * self._bearing_j_per_nm / seat
        self._nut_j, self._bearing_j_per_nm = [0.0] * cells, 0.0
        return joules

    def _to_water_w(self) -> heat.Array:
        screw, flow = self._screw, self._cooling.flow_l_min / 60_000
        wall = heat.wall_conductance(screw.bore_mm / 1000, screw.length_mm / 1000, flow)
        wall = min(wall / len(self._nut_j), self._capacity / STEP_S / 2)
        water_c, rate, taken = self._cooling.coolant_c, heat.water_capacity_rate(flow), []
        for temperature_c in self.temperatures_c.tolist():
            taken.append(wall * (temperature_c - water_c))
            water_c += taken[-1] / rate
        return np.array(taken)
