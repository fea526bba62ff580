"""A screw's temperature in segments, and the growth that follows from it."""

import math
from typing import Any

import numpy as np

from machines.machining_centre import heat
from machines.machining_centre.axes import ScrewAxis
from machines.machining_centre.heat import Array
from machines.machining_centre.model import RPM
from machines.machining_centre.parts import Cooling
from runtime import Stateful, clamp

STEP_S = 1.0
NUT_LOSS = 0.1  # of the work that passes through it
_MOST_SEGMENTS, _SHORTEST_SEGMENT_MM = 48, 30
_REST_STEPS = 12

# What a measurement corrects: the heat and the loss as shares of nominal, and the air's error in K.
_NOMINAL = (1.0, 1.0, 0.0)
_LEAST, _MOST = (0.3, 0.3, -15.0), (3.0, 3.0, 15.0)
_DOUBT = np.diag([0.25, 0.25, 1.5]) ** 2
_DRIFT_PER_STEP = np.diag([0.03, 0.03, 0.3]) ** 2 * STEP_S / 3600

_SENSOR_K, _SCALE_MM = 1.0, 0.1  # the doubt in one reading; those of a minute are much alike
_SURPRISE_K, _SURPRISE_MM = 2.0, 0.02
_INSISTING = 3  # readings
_PLACE_MM = 20.0


class ScrewHeat(Stateful, version=1):
    """C·dT/dt = conduction + heat − G(T)·(T − air) − water·(T − coolant), from the fixed end on.

    Beside T it carries T's slopes to the three corrected values. A Kalman filter on those turns
    one reading into a correction of the whole screw, and of how it will go on.
    """

    derived = ("_growth_mm",)

    temperatures_c: Array
    air_c: float
    surprise_k: float = 0.0
    """How far off the sensor is, while it is not believed."""
    _insisted: int
    _values: Array
    _doubt: Array
    _slopes: Array
    _joules: list[float]
    _first_seen: dict[int, list[float]]

    def __init__(self, axis: ScrewAxis, room_c: float, cooling: Cooling) -> None:
        screw = self._screw = axis.screw
        count = min(_MOST_SEGMENTS, int(screw.length_mm / _SHORTEST_SEGMENT_MM))
        self.temperatures_c = np.full(count, float(room_c))
        self.air_c = float(room_c)
        self._insisted = _INSISTING
        self._room_c, self._coolant_c = room_c, cooling.coolant_c
        self._fixed_mm = axis.fixed_bearing_mm
        self._segment_mm = screw.length_mm / count
        self._sensor_mm = axis.sensor_mm
        self._capacity = heat.capacity(screw.diameter_mm / 1000, self._segment_mm / 1000)
        bore = (screw.bore_mm / 1000, screw.length_mm / 1000, cooling.flow_l_min / 60_000)
        self._water_w_k = heat.inlet_conductance(*bore) / count if screw.bore_mm else 0.0
        self._values = np.array(_NOMINAL)
        self._doubt = _DOUBT.copy()
        self._slopes = np.outer(np.ones(count), (0, 0, 1))
        self._joules = [0.0] * count
        self._first_seen = {}
        # Between insulated ends, conduction lets each cosine die away at its own rate.
        waves = np.pi * np.arange(count)
        modes = np.cos(np.outer((np.arange(count) + 0.5) / count, waves))
        self._modes: Array = modes / np.linalg.norm(modes, axis=0)
        self._rates: Array = heat.STEEL_DIFFUSIVITY_M2_S * (waves * 1000 / screw.length_mm) ** 2
        self._conduction = self._conducted(STEP_S)
        self.rebuild()

    @property
    def mean_c(self) -> float:
        return self._room_c + self._growth_mm[-1] / (heat.GROWTH_PER_K * self._screw.length_mm)

    def growth_mm(self, travel_mm: float) -> float:
        """Return how far growth has moved the nut, in the positive direction."""
        index, share = self._locate(travel_mm)
        before, after = self._growth_mm[index : index + 2]
        return -self._screw.fixed_end * (before + share * (after - before))

    def rub(self, travel_mm: float, speed_mm_s: float, load_n: float, dt_s: float) -> None:
        """Take the heat of some motion: the nut's where it is, and the bearings' at the ends."""
        screw, joules = self._screw, self._joules
        rad_s = abs(speed_mm_s) / screw.lead_mm * math.tau
        rad = screw.heat_share * rad_s * dt_s
        bearing = rad * heat.bearing_torque(1.0, rad_s / RPM)
        loaded_nm = NUT_LOSS * abs(load_n) * screw.lead_mm / 1000 / math.tau
        joules[self._locate(travel_mm)[0]] += rad * (screw.nut_torque_nm + loaded_nm)
        joules[0] += bearing * screw.bearings * screw.bearing_torque_nm
        joules[-1] += bearing * screw.support_torque_nm

    def step(self, *, cooled: bool) -> None:
        """Let `STEP_S` pass, with the heat taken since the last step."""
        gain, loss, air_error = self._values
        warming = np.array(self._joules) / self._capacity
        self._joules = [0.0] * len(self._joules)
        rise = self.temperatures_c - self.air_c - air_error
        air = self._air_rate(rise) * STEP_S
        water = min(0.5, cooled * self._water_w_k / self._capacity * STEP_S)
        change = (
            gain * warming - loss * air * rise - water * (self.temperatures_c - self._coolant_c)
        )
        self.temperatures_c = self._conduction @ (self.temperatures_c + change)
        air_slope = 1.25 * loss * air  # convection grows with about the rise to the power 1.25
        slopes = self._slopes * (1 - air_slope - water)[:, None]
        self._slopes = self._conduction @ (slopes + np.array([warming, -air * rise, air_slope]).T)
        self._doubt = self._doubt + _DRIFT_PER_STEP * (self._doubt.diagonal() < _DOUBT.diagonal())
        self.rebuild()

    def take_sensor(self, reading_c: float, *, may_jump: bool) -> bool:
        """Return whether the model has jumped to meet it.

        No screw can be far off the model all at once. So either the model began wrong, or the
        sensor has failed: it is believed if it is the first reading, or if it keeps saying so.
        """
        index, share = self._locate(self._sensor_mm)
        places = np.arange(len(self._joules))
        weights = np.maximum(0, 1 - abs(places - min(max(index + share - 0.5, 0), places[-1])))
        surprise, before = reading_c - float(weights @ self.temperatures_c), self.surprise_k
        if abs(surprise) <= _SURPRISE_K:
            self.surprise_k, self._insisted = 0.0, 0
            self._correct(surprise, weights @ self._slopes, _SENSOR_K)
            return False
        self.surprise_k = surprise
        self._insisted = self._insisted + 1 if not before or abs(surprise - before) < 1 else 1
        if self._insisted < _INSISTING or not may_jump:
            return False
        self.surprise_k, self._insisted = 0.0, 0
        self.temperatures_c = self.temperatures_c + surprise
        self.rebuild()
        return True

    def take_scale(self, travel_mm: float, forwards: bool, ahead_mm: float) -> None:
        """Take how far the load is ahead of the motor, at steady speed and out of the cut.

        That holds pitch error and backlash too, so only its change since the first pass tells.
        """
        index, share = self._locate(travel_mm)
        weights = np.clip(index + share - np.arange(len(self._joules)), 0, 1)
        weights *= -self._screw.fixed_end * heat.GROWTH_PER_K * self._segment_mm
        slopes, unexplained = weights @ self._slopes, ahead_mm - self.growth_mm(travel_mm)
        now = [unexplained + float(slopes @ self._values), *slopes.tolist()]
        place = 2 * round(travel_mm / _PLACE_MM) + forwards
        then, *slopes_then = self._first_seen.setdefault(place, now)
        surprise = unexplained - then + float(self._values @ slopes_then)
        self._correct(clamp(surprise, -_SURPRISE_MM, _SURPRISE_MM), slopes - slopes_then, _SCALE_MM)

    def forget_scale(self) -> None:
        self._first_seen = {}

    def rest(self, seconds: float) -> None:
        """Cool down in still air. It takes the same few steps for a minute as for a month."""
        _, loss, air_error = self._values
        conducted = self._conducted(seconds)
        rise = self.temperatures_c - self.air_c - air_error
        typical, left = float(np.abs(rise).mean()), 1.0
        for _ in range(_REST_STEPS):
            step_s = -loss * seconds / _REST_STEPS
            midway = left * math.exp(self._air_rate(typical * left) * step_s / 2)
            left *= math.exp(self._air_rate(typical * midway) * step_s)
        self.temperatures_c = self.air_c + air_error + left * conducted @ rise
        self._slopes = left * conducted @ self._slopes + (0, 0, 1 - left)
        self._doubt[2, :] = self._doubt[:, 2] = _DOUBT[2]
        self.rebuild()

    def export(self) -> dict[str, Any]:
        arrays = {"temperatures_c": self.temperatures_c, "values": self._values}
        return {name: values.round(3).tolist() for name, values in arrays.items()}

    def adopt(self, stored: dict[str, Any]) -> None:
        self.temperatures_c = np.array(stored["temperatures_c"])
        self._values = np.array(stored["values"])
        self.surprise_k, self._insisted = 0.0, _INSISTING
        self.forget_scale()
        self.rebuild()

    def rebuild(self) -> None:
        grown = (self.temperatures_c - self._room_c) * heat.GROWTH_PER_K * self._segment_mm
        self._growth_mm: list[float] = [0.0, *grown.cumsum().tolist()]

    def _correct(self, surprise: float, slopes: Array, doubt: float) -> None:
        spread = self._doubt @ slopes
        gain = spread / (slopes @ spread + doubt**2)
        self._doubt = self._doubt - np.outer(gain, spread)
        values = np.clip(self._values + gain * surprise, _LEAST, _MOST)
        self.temperatures_c = self.temperatures_c + self._slopes @ (values - self._values)
        self._values = values
        self.rebuild()

    def _air_rate(self, rise: heat.Rise) -> heat.Rise:
        size = self._screw.diameter_mm / 1000, self._segment_mm / 1000
        return heat.air_conductance(*size, rise) / self._capacity

    def _conducted(self, seconds: float) -> Array:
        return self._modes * np.exp(-self._rates * seconds) @ self._modes.T

    def _locate(self, travel_mm: float) -> tuple[int, float]:
        """Return the segment, and how far through it the nut is."""
        along = (self._fixed_mm - travel_mm) * self._screw.fixed_end / self._segment_mm
        along = clamp(along, 0.0, len(self._joules) - 1e-9)
        return int(along), along % 1
