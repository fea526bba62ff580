"""The battery: how long it lasts, how much it still holds, and whether a job fits into it."""

from machines.mechanics import GRAVITY
from machines.shuttle.config import ShuttleSettings
from runtime import Stateful, clamp
from runtime.devices import IoModule
from runtime.motion import Average

_MEAN_CURRENT_S = 600.0
_USUAL_DRAW = 3.0  # of the idle one; assumed until it has been measured
_CAPACITY_STEP = 0.05  # of the charge: long enough for the reported steps not to matter
_ESTIMATE_RESERVE = 1.5
_HANDLING_S = 20.0


class Battery(Stateful, version=1):
    """The state of charge is the pack's own figure: LiFePO4's voltage is too flat to tell it."""

    charge: float | None = None
    capacity: Average
    """In ampere-hours: the charge drawn, over the fall in the state of charge."""
    _mean_a: float
    _drawn_ah: float = 0.0
    _drawn_since: float | None = None

    def __init__(self, settings: ShuttleSettings, io: IoModule) -> None:
        self.capacity = Average(memory=10)
        self._settings = settings
        self._io = io
        self._mean_a = _USUAL_DRAW * settings.battery.idle_w / settings.battery.voltage_v
        self._lift_j = _lift_energy_j(settings)

    @property
    def left_ah(self) -> float:
        """Down to the reserve."""
        battery = self._settings.battery
        usable = max(0.0, (self.charge or 0.0) - battery.reserve_percent / 100)
        return usable * (self.capacity.value or battery.capacity_ah)

    @property
    def time_left_s(self) -> float | None:
        return None if self.charge is None else 3600 * self.left_ah / self._mean_a

    def update(self) -> None:
        io, s = self._io, self._settings
        if not io.online:
            self.charge = self._drawn_since = None
            return
        self.charge = charge = clamp(io.analogue_inputs[s.io.charge_analogue] / 10_000, 0.0, 1.0)
        current_a = io.analogue_inputs[s.io.current_analogue] / 100
        self._mean_a += (max(current_a, 0.01) - self._mean_a) * io.cycle_s / _MEAN_CURRENT_S
        self._drawn_ah += current_a * io.cycle_s / 3600
        fall = 0.0 if self._drawn_since is None else self._drawn_since - charge
        if fall >= _CAPACITY_STEP and 0.3 < self._drawn_ah / fall / s.battery.capacity_ah < 1.3:
            self.capacity.take(self._drawn_ah / fall)  # anything else was a swapped pack
        if self._drawn_since is None or not -0.001 < fall < _CAPACITY_STEP:
            self._drawn_since, self._drawn_ah = charge, 0.0

    def shortfall(self, pallets: int) -> str | None:
        """Say so if a job that moves this many pallets might not get back to the entry."""
        s, model = self._settings, self._settings.travel_model()
        joules = 0.0
        # At worst each pallet is the rated one and goes the whole way; and the lane is surveyed.
        for load_kg, trips in ((0.0, pallets + 2), (s.rated_load_kg, pallets)):
            speed = model.limits(load_kg).speed
            shaft_j = model.torque(100, 0, load_kg) * s.lane.end_m / s.travel.m_per_rad
            shaft_j += (s.own_mass_kg + load_kg) * speed**2 / 2
            idle_j = s.battery.idle_w * (s.lane.end_m / speed + _HANDLING_S)
            joules += trips * (shaft_j / s.battery.drive_efficiency + idle_j)
        needed_ah = (
            _ESTIMATE_RESERVE * (joules + pallets * self._lift_j) / s.battery.voltage_v / 3600
        )
        if needed_ah <= self.left_ah:
            return None
        return (
            f"battery too low: the job may need {needed_ah:.2f} Ah, and {self.left_ah:.2f} Ah "
            "are left above the reserve. Charge it"
        )


def _lift_energy_j(settings: ShuttleSettings) -> float:
    """Up, down and weighing together take less than three times the way up."""
    model = settings.lift_model()
    weight_n = (settings.rated_load_kg + settings.lift.deck_kg) * GRAVITY
    up_j = weight_n * model.stroke_mm / 1000 * (model.passed + model.rubbed)
    return 3 * (up_j + model.idle_nm * model.stroke_rad) / settings.battery.drive_efficiency
