"""The screw platform's mechanism: it allows or refuses trips, and guards them."""

import math
from typing import Any

from machines.screw_platform.config import PlatformSettings
from machines.screw_platform.doors import Doors
from machines.screw_platform.guards import Guards
from machines.screw_platform.model import PlatformModel
from machines.screw_platform.trip import Trip, TripState
from machines.screw_platform.wear import FrictionWatch
from runtime import Failed, Refused
from runtime.devices import IoModule, Pin
from runtime.machine import Alarms, Button, Hardware, Mechanism, Panel, Reaction
from runtime.motion import Axis, AxisSpec, HomingSpec, Limits, Tolerances, Wiring

_LEVEL_M = 0.001
_HANDLING_S = 8.0


class ScrewPlatform(Mechanism, version=1):
    """Between trips the brake holds the load and the drive is off, also while it is `ready`."""

    axis: Axis
    doors: Doors
    trip: Trip
    friction: FrictionWatch
    guards: Guards
    trips: int = 0
    _arrives: bool = False

    def __init__(self, settings: PlatformSettings, hardware: Hardware, alarms: Alarms) -> None:
        super().__init__(hardware, alarms)
        s, pins, landings = settings, settings.io, len(settings.landings_m)
        self.settings = settings
        self.takes_remote = settings.allow_remote
        self.model = PlatformModel.of(settings)
        self.io = io = hardware.add_io(
            pins, inputs=pins.landing_input(landings, 0), outputs=pins.unlock_outputs + landings
        )
        self.panel = _panel(settings, io)
        axis = self._axis_spec()
        wiring = Wiring(
            hardware.add_drive("the drive", s.drive, axis),
            hardware.add_encoder("the height sensor", s.height_sensor, linear=True),
            brake=Pin(io, pins.brake_output) if s.brake else None,
            negative_limit=Pin(io, pins.bottom_limit_input),
            positive_limit=Pin(io, pins.top_limit_input),
        )
        self.axis = self.axes[""] = Axis(axis, wiring, hardware.cycle_s)
        self.doors = Doors(settings, io)
        self.trip = Trip(settings, self.model, self.axis, self.doors)
        self.friction = FrictionWatch(settings, self.model, self.axis)
        self.guards = Guards(settings, io, self.axis, self.trip, self.doors, self.friction, alarms)

    @property
    def powered(self) -> bool:
        return True

    @property
    def at_rest(self) -> bool:
        return self.trip.parked

    @property
    def height_m(self) -> float | None:
        return self.axis.position

    @property
    def landing(self) -> int | None:
        """The one within whose unlocking zone it is parked."""
        if (height_m := self.height_m) is None or not self.trip.parked:
            return None
        zone_m = self.settings.unlock_zone_mm / 1000
        return next(
            (n for n, m in enumerate(self.settings.landings_m) if abs(m - height_m) <= zone_m), None
        )

    def check_trip(self) -> None:
        self._require_reference()
        if (landing := self.doors.open) is not None:
            raise Refused(f"the door at landing {landing} is open; close it")

    def go_to_landing(self, landing: int) -> float:
        return self._start([self.settings.landings_m[landing]])

    def lower(self) -> float:
        under_m = self.axis.feedback.position - self.settings.unlock_zone_mm / 1000
        below = [height_m for height_m in self.settings.landings_m if height_m < under_m]
        return self._start(below[-1:] or self.settings.landings_m[:1])

    def lubricate(self) -> float:
        landings, here_m = self.settings.landings_m, self.axis.feedback.position
        home_m = min(landings, key=lambda height_m: abs(height_m - here_m))
        self.permit(1)
        return self._start([landings[-1], landings[0], home_m])

    def supervise(self, causes: dict[str, str]) -> None:
        super().supervise(causes)
        self.trip.found.supervise(causes)
        self.guards.watch(causes, self.landing)
        s = self.settings
        self.trip.speed_cap_m_s = s.battery_speed_m_s if "mains_failed" in causes else s.speed_m_s

    def work(self) -> bool:
        trip = self.trip
        if trip.route_m:
            way = self.axis.trajectory.speed if trip.chart.state is TripState.TRAVELLING else 0.0
            ahead = self._way_to(trip.route_m[0])
            start = self.alarms.find(Reaction.BLOCK_START)  # one that came before it set off
            if (
                reason := self.blocked(way)
                or self.blocked(ahead)
                or (start and self.alarms.describe(start))
            ):
                trip.end(hard=True)
                raise Failed(reason)
            if trip.chart.state is TripState.LOCKING and (landing := self.doors.open) is not None:
                raise Failed(f"the door at landing {landing} was opened")
        if trip.parked and self._arrives:
            self.trips += 1
        return trip.parked

    def move(self) -> None:
        self.trip.advance()
        self.doors.unlock_only(self.landing)
        super().move()

    def power_on(self) -> None:
        pass

    def halt(self) -> None:
        self.trip.end()

    def clear_faults(self) -> None:
        super().clear_faults()
        self.guards.clear_faults()

    @property
    def build(self) -> str:
        s = self.settings
        return f"{s.screw.thread.lead:g} {s.landings_m[0]:g}-{s.landings_m[-1]:g}/{s.zones}"

    def export_learned(self) -> dict[str, Any]:
        return {
            "zones": self.friction.export(),
            "trips": self.trips,
            "last_descent_made": self.guards.last_descent_made,
        }

    def adopt_learned(self, values: dict[str, Any]) -> None:
        self.friction.adopt(values["zones"])
        self.trips, self.guards.last_descent_made = values["trips"], values["last_descent_made"]

    def _require_reference(self) -> None:
        if not self.axis.feedback.referenced:
            raise Refused(
                "the height sensor and the motor have disagreed; send home once that is mended"
            )

    def _way_to(self, height_m: float) -> float:
        distance_m = height_m - self.axis.feedback.position
        return distance_m if abs(distance_m) > _LEVEL_M else 0.0

    def _start(self, route_m: list[float]) -> float:
        s = self.settings
        self._require_reference()
        self.permit(self._way_to(route_m[0]))
        self._arrives = not self.trip.parked or len(route_m) > 1 or bool(self._way_to(route_m[0]))
        if not self._arrives:
            return 0.0
        self.check_trip()
        self.trip.start(route_m)
        slowest = min(self.model.speed_limit(s.landings_m[0]), s.battery_speed_m_s)
        return len(route_m) * ((s.landings_m[-1] - s.landings_m[0]) / slowest + _HANDLING_S)

    def _feedforward(self, height_m: float, speed: float, acceleration: float) -> float:
        if self.axis.power.brake_held:
            return 0.0
        return self.model.torque(
            speed, acceleration, self.guards.load_kg or 0.0, self.friction.expected(height_m)
        )

    def _axis_spec(self) -> AxisSpec:
        s = self.settings
        return AxisSpec(
            unit="m",
            counts_per_unit=s.drive.counts_per_turn / math.tau / s.m_per_rad,
            low=s.landings_m[0],
            high=s.landings_m[-1],
            endless=False,
            limits=Limits(s.speed_m_s, s.acceleration_m_s2, s.jerk_m_s3),
            motor=s.drive.limits(
                s.drive.max_speed_rpm / 60 * math.tau * s.m_per_rad, s.quick_stop_m_s2
            ),
            tolerances=Tolerances(
                in_position=_LEVEL_M,
                following=0.002,
                following_lag_s=0.02,
                stall_s=0.3,
                disagreement=0.05,
            ),
            homing=HomingSpec("absolute"),
            feedforward=self._feedforward,
            brake_s=s.brake_ms / 1000,
            units_per_encoder_turn=s.height_sensor.count_mm / 1000,
        )


def _panel(settings: PlatformSettings, io: IoModule) -> Panel:
    """Buttons on the platform outrank calls from the landings."""
    pins = settings.io
    buttons = {
        f"{place}_{landing}": Button(
            Pin(io, pins.landing_input(landing, number)),
            rank,
            "go_to_landing",
            {"landing": landing},
        )
        for landing in range(len(settings.landings_m))
        for number, (place, rank) in enumerate((("platform", 2), ("landing", 1)))
    }
    return Panel(buttons, key=Pin(io, pins.key_input), reset=Pin(io, pins.reset_input))
