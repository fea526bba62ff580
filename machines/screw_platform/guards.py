"""What the screw platform watches besides its axis: belt, load, nut, edge, doors and mains."""

from machines.screw_platform.config import PlatformSettings
from machines.screw_platform.doors import Doors
from machines.screw_platform.trip import Trip
from machines.screw_platform.wear import FrictionWatch
from runtime import Stateful
from runtime.devices import IoModule, Pin
from runtime.machine import Alarms
from runtime.motion import Axis

LOAD_LIVE_ZERO = 1000
_SMOOTHING_S = 0.1
_CARRYING_GAP_MM = 0.1
_DESCENT_M = 0.005
_GAP_MEMORY_S = 1.0
_BELT_SLIP_M = 0.003
_STANDING_M_S = 0.001
_BACK_AWAY_M = 0.1


class Guards(Stateful, version=1):
    load_kg: float | None = None
    nut_gap_mm: float | None = None
    last_descent_made: bool = False
    _edge_hit: tuple[float, int] | None = None  # where, and in which direction
    _carried_from_m: float | None = None
    _rest_m: float | None = None
    _usual_gap_m: float = 0.0

    def __init__(
        self,
        settings: PlatformSettings,
        io: IoModule,
        axis: Axis,
        trip: Trip,
        doors: Doors,
        friction: FrictionWatch,
        alarms: Alarms,
    ) -> None:
        self._settings = settings
        self._io = io
        self._axis = axis
        self._trip = trip
        self._doors = doors
        self._friction = friction
        self._alarms = alarms

    def watch(self, causes: dict[str, str], landing: int | None) -> None:
        self._watch_drive_train(causes)
        if not self._io.online:
            self.load_kg = self.nut_gap_mm = None
            return
        self._watch_load(causes)
        self._watch_nut(causes, landing)
        self._watch_edge(causes)
        if self._trip.under_way:
            for door, what in ((self._doors.open, "open"), (self._doors.unlocked, "unlocked")):
                if door is not None:
                    causes.setdefault("door_opened", f"the door at landing {door} is {what}")
        if Pin(self._io, self._settings.io.mains_input).low:
            causes["mains_failed"] = "it runs on its battery"

    def clear_faults(self) -> None:
        self._rest_m = None

    @property
    def _driving(self) -> bool:
        return self._axis.power.on

    def _watch_drive_train(self, causes: dict[str, str]) -> None:
        feedback, driving = self._axis.feedback, self._driving
        slip_mm = 1000 * abs(feedback.gap - self._usual_gap_m)
        if driving and slip_mm > 1000 * _BELT_SLIP_M:
            causes["belt_broken"] = f"the platform is {slip_mm:.0f} mm from where the motor took it"
        share = self._io.cycle_s / _GAP_MEMORY_S if driving else 1.0
        self._usual_gap_m += share * (feedback.gap - self._usual_gap_m)
        travelling = driving and not self._trip.stopping_hard
        self._friction.watch(causes, self.load_kg or 0.0, travelling=travelling)
        if not self._axis.power.off or not feedback.aligned or self._rest_m is None:
            self._rest_m = feedback.position if feedback.aligned else None
        elif abs(crept_mm := 1000 * (feedback.position - self._rest_m)) > self._settings.creep_mm:
            causes["unintended_movement"] = f"it has moved {crept_mm:+.0f} mm while parked"

    def _watch_load(self, causes: dict[str, str]) -> None:
        s = self._settings
        if (raw := self._io.analogue_inputs[s.io.load_analogue]) < LOAD_LIVE_ZERO / 2:
            causes["load_cell_broken"], self.load_kg = "it gives no signal", None
            return
        self.load_kg = kg = self._smooth(self.load_kg, (raw - LOAD_LIVE_ZERO) / 10)
        # Under way the cell also weighs the acceleration, and nobody can step on.
        if not self._driving and kg > s.rated_load_kg + s.overload_margin_kg:
            causes["overload"] = f"the load is {kg:.0f} kg; it is rated for {s.rated_load_kg:g} kg"

    def _watch_nut(self, causes: dict[str, str], landing: int | None) -> None:
        s, height_m = self._settings, self._axis.feedback.position
        reading_mm = self._io.analogue_inputs[s.io.nut_gap_analogue] / 1000
        self.nut_gap_mm = gap_mm = self._smooth(self.nut_gap_mm, reading_mm)
        if gap_mm < s.nut.worn_gap_mm * (1.1 if "nut_worn" in self._alarms.active else 1):
            causes["nut_worn"] = f"the gap to the safety nut is {gap_mm:.2f} mm"
        else:  # it has a new nut
            self.last_descent_made, self._carried_from_m = False, None
        if gap_mm < _CARRYING_GAP_MM and self._axis.feedback.aligned:
            self._carried_from_m = max(height_m, self._carried_from_m or 0.0)
        if self._carried_from_m is not None and landing is not None:
            self.last_descent_made |= landing == 0 or height_m < self._carried_from_m - _DESCENT_M
        if self.last_descent_made:
            causes["out_of_service"] = "the safety nut has made its last descent"
        elif self._carried_from_m is not None:
            causes["safety_nut_carries"] = "the drive nut has worn through"
        if (driest := max(self._friction.known, default=0.0)) > s.nut.dry_friction:
            zone = [zone.value for zone in self._friction.zones].index(driest)
            causes["zone_dry"] = f"the friction in zone {zone} is {driest:.2f}"

    def _watch_edge(self, causes: dict[str, str]) -> None:
        if not Pin(self._io, self._settings.io.edge_input).low:
            self._edge_hit = None
            return
        height_m, speed = self._axis.feedback.position, self._axis.trajectory.speed * self._driving
        if abs(self._axis.feedback.motor_speed) < _STANDING_M_S:
            speed = 0.0  # it hit nothing, so nothing tells which way is clear
        at_m, way = self._edge_hit or (height_m, (speed > 0) - (speed < 0))
        if abs(height_m - at_m) > _BACK_AWAY_M:
            way = 0  # it is still pressed, so it could not tell of a second hit
        self._edge_hit = at_m, way
        name = {1: "edge_hit_above", -1: "edge_hit_below", 0: "edge_pressed"}[way]
        causes[name] = "the sensitive edge is pressed"

    def _smooth(self, before: float | None, reading: float) -> float:
        share = min(1.0, self._io.cycle_s / _SMOOTHING_S)
        return reading if before is None else before + share * (reading - before)
