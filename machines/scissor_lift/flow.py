"""Pump or lowering valve give the platform's direction, and the proportional valve its speed."""

from enum import StrEnum, auto

from machines.scissor_lift.config import VALVE_COUNTS, ScissorSettings
from machines.scissor_lift.model import ScissorModel
from machines.scissor_lift.sensors import Sensors
from machines.scissor_lift.wear import Delivery
from runtime import PendingCauses, Statechart, Stateful, Transitions, clamp
from runtime.devices import IoModule, Pin
from runtime.motion import Limits, Trajectory


class FlowState(StrEnum):
    HOLDING = auto()
    PREPARING = auto()
    PRIMING = auto()
    MOVING = auto()
    SEATING = auto()
    CLOSING = auto()


S = FlowState
# fmt: off
MOVE: Transitions[FlowState] = (
    (S.HOLDING,                                     "start",   S.PREPARING),
    (S.PREPARING,                                   "on_stop", S.PRIMING),
    ((S.PREPARING, S.PRIMING),                      "go",      S.MOVING),
    (S.MOVING,                                      "at_stop", S.SEATING),
    ((S.PREPARING, S.PRIMING, S.MOVING, S.SEATING), "end",     S.CLOSING),
    (S.CLOSING,                                     "closed",  S.HOLDING),
)
# fmt: on

_PREPARING_S = _CLOSING_S = 0.3
_CRAWL_M_S = 0.03
_LIFTED_M = 0.003
_PROGRESS_MM = 0.15
_PRIMING_S, _SEATING_S, _ARRIVING_S = 0.5, 2.0, 3.0
_GAIN_1_S, _INTEGRAL_1_S2, _ADAPTING_1_M_S = 3.0, 3.0, 15.0
_LEAD_S = 0.05  # the valve's and the bus's delay
_ARRIVED_M = 0.001
_OFF_M, _OFF_M_S = 0.04, 0.05


class Flow(Stateful, version=1):
    """A move has one direction. Oil flows only while two outputs agree, so either can stop it."""

    chart: Statechart[FlowState]
    way: int = 0
    reference: Trajectory
    delivery: Delivery
    found: PendingCauses
    _target_m: float | None = None  # None once it is only coming to rest
    _from_m: float = 0.0
    _integral_m_s: float = 0.0
    _late_s: float = 0.0
    _oil_mm: float = 0.0
    _scale: dict[int, float]

    def __init__(
        self, settings: ScissorSettings, model: ScissorModel, sensors: Sensors, io: IoModule
    ) -> None:
        self.chart = Statechart(MOVE)
        self.found = PendingCauses()
        self.reference = Trajectory(io.cycle_s)
        self.delivery = Delivery()
        self._settings = settings
        self._model = model
        self._sensors = sensors
        self._io = io
        self._limits = Limits(settings.speed_m_s, settings.acceleration_m_s2, settings.jerk_m_s3)
        self._scale = {1: 1.0, -1: 1.0}

    @property
    def holding(self) -> bool:
        return self.chart.state is S.HOLDING

    def start(self, target_m: float) -> None:
        self._target_m, self._from_m = target_m, self._sensors.height_m
        self.way = 1 if target_m > self._from_m else -1
        self._integral_m_s = self._late_s = 0.0
        self.chart.fire("start")

    def halt(self) -> None:
        if self.chart.state is S.MOVING and self.reference.moving:
            self.reference.stop()
            self._target_m = None
        else:
            self.shut()

    def shut(self) -> None:
        """Close everything at once."""
        self.reference.rest_at(self._sensors.height_m)
        if self.chart.allows("end"):
            self.chart.fire("end")
        self._write(0.0)

    def advance(self) -> None:
        chart = self.chart
        chart.age_s += self._io.cycle_s
        speed_m_s = 0.0
        if chart.state is S.PREPARING:
            self._prepare()
        elif chart.state is S.PRIMING:
            speed_m_s = self._prime()
        elif chart.state is S.MOVING:
            speed_m_s = self._follow()
        elif chart.state is S.SEATING:
            speed_m_s = _CRAWL_M_S
            own_bar = self._model.own_kg * self._model.bar_per_kg(self._model.closed_m)
            if self._sensors.pressure_bar < own_bar / 2 or chart.age_s > _SEATING_S:
                self.shut()
        elif chart.state is S.CLOSING and chart.age_s > _CLOSING_S:
            self.way = 0
            chart.fire("closed")
        self._write(speed_m_s)

    def _prepare(self) -> None:
        """The pump runs up, or the lowering valve opens, against the shut proportional valve."""
        sensors = self._sensors
        if self.way * sensors.speed_m_s > _OFF_M_S:
            self.found.add("valve_stuck", "it moves although the proportional valve should be shut")
        elif self.chart.age_s < _PREPARING_S:
            return
        elif self.way > 0 and sensors.on_stop:
            self._oil_mm = sensors.oil_mm
            self.chart.fire("on_stop")
        else:
            self._go(0.0)

    def _go(self, speed_m_s: float) -> None:
        assert self._target_m is not None
        self.reference.rest_at(self._sensors.height_m)
        self.reference.speed, self._late_s = speed_m_s, 0.0
        self.reference.move_to(self._target_m, self._limits)
        self.chart.fire("go")

    def _prime(self) -> float:
        """On the stop the oil first has to take up the pins' play and build the pressure."""
        if self._sensors.height_m > self._from_m + _LIFTED_M:
            self._go(_CRAWL_M_S)
        elif self._sensors.oil_mm > self._oil_mm + _PROGRESS_MM:
            self._oil_mm, self._late_s = self._sensors.oil_mm, 0.0
        else:
            self._late_s += self._io.cycle_s
            if self._late_s > _PRIMING_S:
                self.found.add(
                    "no_oil",
                    f"neither stroke nor pressure rose for {_PRIMING_S:g} s",
                )
        return _CRAWL_M_S

    def _follow(self) -> float:
        """Return the speed to ask of the valve, in the move's direction."""
        reference, sensors, way, cycle_s = self.reference, self._sensors, self.way, self._io.cycle_s
        reference.advance()
        behind_m = way * (reference.position - sensors.height_m)
        if abs(behind_m) > _OFF_M or abs(reference.speed - sensors.speed_m_s) > _OFF_M_S:
            found = f"{sensors.height_m:.3f} m and {sensors.speed_m_s:.2f} m/s"
            planned_at = f"{reference.position:.3f} m and {reference.speed:.2f} m/s"
            self.found.add("valve_stuck", f"it is at {found}, but should be at {planned_at}")
        if not reference.moving:
            self._late_s += cycle_s
            if self._late_s > _ARRIVING_S:
                self.found.add(
                    "valve_stuck",
                    f"it stays {1000 * behind_m:.0f} mm short",
                )
            elif self._target_m == self._model.closed_m:
                self.chart.fire("at_stop")
            elif behind_m < _ARRIVED_M or self._target_m is None:
                self.shut()
        # What pump and valve lack is a share of the flow, so it must fade with the ramp as well.
        planned = way * (reference.speed + _LEAD_S * reference.acceleration)
        adapted = (
            self._scale[way]
            + _ADAPTING_1_M_S * behind_m * abs(planned) / self._limits.speed * cycle_s
        )
        self._scale[way] = clamp(adapted, 0.7, 1.5)
        if not reference.moving:
            self._integral_m_s += _INTEGRAL_1_S2 * behind_m * cycle_s
        asked = max(0.0, self._scale[way] * planned + _GAIN_1_S * behind_m + self._integral_m_s)
        if reference.moving and not reference.acceleration:
            self.delivery.take(way, way * sensors.speed_m_s * cycle_s, asked * cycle_s)
        return asked

    def _write(self, speed_m_s: float) -> None:
        io, pins, oil = self._io, self._settings.io, self._settings.hydraulics
        running = self.chart.state not in (S.HOLDING, S.CLOSING)
        Pin(io, pins.pump_output).write(running and self.way > 0)
        Pin(io, pins.lowering_output).write(running and self.way < 0)
        opening = 0.0
        if running and io.online:
            share = speed_m_s * self._model.flow_l_min(self._sensors.height_m) / oil.valve_l_min
            deadband = oil.valve_deadband_percent / 100
            opening = min(1.0, deadband + (1 - deadband) * share) if speed_m_s else deadband / 2
        io.analogue_outputs[pins.valve_channel] = round(VALVE_COUNTS * opening)
