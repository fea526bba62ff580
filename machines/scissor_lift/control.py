"""The scissor lift's mechanism: it allows or refuses moves, and guards them."""

from typing import Any

from machines.scissor_lift.config import ScissorSettings
from machines.scissor_lift.flow import Flow, FlowState
from machines.scissor_lift.model import ScissorModel
from machines.scissor_lift.sensors import ON_STOP_M, Sensors
from machines.scissor_lift.wear import Sinking
from runtime import Failed, Interrupted, Refused
from runtime.devices import Pin
from runtime.machine import Alarms, Button, Hardware, Mechanism, Panel
from runtime.motion import Average

_THERE_M = 0.003
_PAUSE_ZONE_M = 0.03
_FIRST_LIFT_M = 0.3
_BURST_SHARE = 0.3  # of the empty lift's pressure
_SINKING_MM, _SINKING_MEMORY_S = 3.0, 20.0
_CYCLE_M = 0.3
_HANDLING_S = 20.0


class ScissorLift(Mechanism, version=1):
    panel: Panel
    sensors: Sensors
    flow: Flow
    sinking: Sinking
    lost_motion_mm: Average
    load_cycles: int = 0
    _pause_left_s: float = 0.0
    _goal_m: float | None = None  # of a command that has yet to start the flow
    _pausing: bool = False
    _from_m: float = 0.0
    _rest_mm: float | None = None

    def __init__(self, settings: ScissorSettings, hardware: Hardware, alarms: Alarms) -> None:
        super().__init__(hardware, alarms)
        pins = settings.io
        self.settings = settings
        self.takes_remote = settings.allow_remote
        self.model = ScissorModel.of(settings)
        io = hardware.add_io(pins, analogue_outputs=pins.valve_channel + 1)
        buttons = {
            "up": Button(
                Pin(io, pins.up_input), 1, "move_to", {"height_m": settings.frame.height_m}
            ),
            "down": Button(Pin(io, pins.down_input), 1, "move_to", {"height_m": 0}),
        }
        self.panel = Panel(buttons, key=Pin(io, pins.key_input), reset=Pin(io, pins.reset_input))
        self.sensors = Sensors(settings, self.model, io)
        self.flow = Flow(settings, self.model, self.sensors, io)
        self.sinking = Sinking()
        self.lost_motion_mm = Average(10)
        self._pause_m = self.model.closed_m + settings.pause_above_closed_m

    @property
    def at_rest(self) -> bool:
        return self.flow.holding and self._goal_m is None

    @property
    def unpowered(self) -> bool:
        return self.flow.holding

    def move_to(self, height_m: float) -> float:
        s, here_m = self.settings, self.sensors.height_m
        goal_m = height_m if height_m > self.model.closed_m + 2 * ON_STOP_M else self.model.closed_m
        self.permit(goal_m - here_m if abs(goal_m - here_m) > _THERE_M else 0)
        if reason := self._pause_before(goal_m):
            raise Refused(reason)
        self.flow.halt()  # a move that is taken over comes to rest first
        self._goal_m = goal_m
        return (
            (s.frame.height_m - self.model.closed_m) / s.speed_m_s
            + s.speed_m_s / s.acceleration_m_s2 * 3
            + _HANDLING_S
        )

    def supervise(self, causes: dict[str, str]) -> None:
        sensors, flow = self.sensors, self.flow
        sensors.update(
            flow.way if flow.chart.state is FlowState.MOVING else 0, flow.reference.acceleration
        )
        self._pause_left_s = max(0.0, self._pause_left_s - self.hardware.cycle_s)
        if sensors.broken:
            causes["sensor_broken"] = f"the {sensors.broken} sensor gives no signal"
        if sensors.known:
            self._watch_hydraulics(causes)
            self._watch_limits(causes)
        flow.found.supervise(causes)

    def work(self) -> bool:
        flow, sensors = self.flow, self.sensors
        if self._goal_m is not None and flow.holding:
            self._set_off(self._goal_m)
        if reason := self.blocked(flow.way):
            raise Failed(reason)
        if "overload" in self.alarms.active and flow.way:
            just_lifted = flow.way > 0 and sensors.height_m < self.model.closed_m + _FIRST_LIFT_M
            if just_lifted or self.settings.overload_while_moving == "stop":
                raise Failed(self.alarms.describe("overload"))
        if self.at_rest and self._pausing:
            raise Interrupted(
                f"descent pause: look below, and command again after {self.settings.pause_s:g} s"
            )
        return self.at_rest

    def move(self) -> None:
        flow = self.flow
        was_moving = not flow.holding
        flow.advance()
        if was_moving and flow.holding:
            self._note_end_of_move()

    def halt(self) -> None:
        self._goal_m, self._pausing = None, False
        self.flow.halt()

    def quick_stop(self) -> None:
        self.flow.shut()

    def clear_faults(self) -> None:
        self.sensors.catch_up()
        self._rest_mm = None

    @property
    def build(self) -> str:
        frame = self.settings.frame
        return f"{frame.scissor.stages}x{frame.length_m:g} {self.settings.hydraulics.bore_mm:g}"

    def count_cycles(self, cycles: float) -> None:
        self.load_cycles = round(cycles)

    def export_learned(self) -> dict[str, Any]:
        return super().export_learned() | {"load_cycles": self.load_cycles}

    def adopt_learned(self, values: dict[str, Any]) -> None:
        super().adopt_learned(values)
        self.load_cycles = values["load_cycles"]

    def learned_parts(self) -> dict[str, Any]:
        return {
            "delivery": self.flow.delivery,
            "sinking_mm_h": self.sinking.mm_h,
            "lost_motion_mm": self.lost_motion_mm,
        }

    def _pause_before(self, goal_m: float) -> str | None:
        if goal_m < self.sensors.height_m - _THERE_M and self._pause_left_s > 0:
            return f"descent pause: look below, and command again in {self._pause_left_s:.1f} s"
        return None

    def _set_off(self, goal_m: float) -> None:
        if reason := self._pause_before(
            goal_m
        ):  # it took over from the move that reached the pause
            raise Interrupted(reason)
        self._goal_m, self._from_m = None, self.sensors.height_m
        self._pausing = (
            goal_m < self._pause_m - _THERE_M and self._from_m > self._pause_m + _PAUSE_ZONE_M
        )
        if abs(goal_m - self._from_m) > _THERE_M:
            self.flow.start(self._pause_m if self._pausing else goal_m)

    def _note_end_of_move(self) -> None:
        sensors = self.sensors
        # However it came down to the pause, by command or by letting go, the wait applies.
        if self._from_m > self._pause_m + _PAUSE_ZONE_M >= sensors.height_m:
            self._pause_left_s = self.settings.pause_s
        if sensors.known and not sensors.on_stop and not self.alarms.standing_cause():
            self.lost_motion_mm.take(sensors.lost_mm)
            self.load_cycles += sensors.height_m > self._from_m + _CYCLE_M

    def _watch_hydraulics(self, causes: dict[str, str]) -> None:
        sensors, model, oil = self.sensors, self.model, self.settings.hydraulics
        own_bar = model.own_kg * model.bar_per_kg(sensors.height_m)
        if abs(sensors.mismatch_mm) > 3 * oil.worn_pins_mm:
            causes["sensors_disagree"] = (
                f"the stroke is {sensors.mismatch_mm:+.0f} mm from what the angle says"
            )
        elif not sensors.on_stop and sensors.pressure_bar < _BURST_SHARE * own_bar:
            causes["hose_burst"] = (
                f"the pressure is {sensors.pressure_bar:.0f} bar; the arms need {own_bar:.0f}"
            )
        resting = self.flow.holding and not sensors.on_stop
        self.sinking.watch(
            sensors.stroke_mm, sensors.payload_kg if resting else None, self.hardware.cycle_s
        )
        if not resting or self._rest_mm is None:
            self._rest_mm = sensors.oil_mm if resting else None
        else:
            self._rest_mm += (
                (sensors.oil_mm - self._rest_mm) * self.hardware.cycle_s / _SINKING_MEMORY_S
            )
            if (sunk_mm := self._rest_mm - sensors.oil_mm) > _SINKING_MM:
                causes["sinking"] = f"the cylinder has given way by {sunk_mm:.1f} mm at rest"

    def _watch_limits(self, causes: dict[str, str]) -> None:
        s, sensors, active = self.settings, self.sensors, self.alarms.active
        most_kg = s.rated_load_kg * (s.overload_percent - 3 * ("overload" in active)) / 100
        if (payload_kg := sensors.payload_kg) is not None and payload_kg > most_kg:
            causes["overload"] = (
                f"the load is {payload_kg:.0f} kg; it is rated for {s.rated_load_kg:g} kg"
            )
        if abs(sensors.tilt_deg) > s.max_tilt_deg * (0.9 if "tilt" in active else 1):
            causes["tilt"] = f"the base is tilted by {abs(sensors.tilt_deg):.1f}°"
