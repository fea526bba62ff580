"""The shuttle's moving parts together, and the single moves that jobs are made of."""

import math
from collections.abc import Callable

from machines.shuttle.changeover import Changeover
from machines.shuttle.clutch import Clutch
from machines.shuttle.config import CORRECTION_SHARE, ShuttleSettings
from machines.shuttle.lane import GAP_TOLERANCE_M, LaneMap, LaneSensors
from machines.shuttle.lift import AT_END_MM, Lift
from machines.shuttle.proofs import Proofs
from machines.shuttle.trains import Side, Train
from machines.shuttle.travel import IN_POSITION_M, Travel
from runtime import Stateful, clamp
from runtime.devices import DriveSettings, Pin
from runtime.machine import Hardware
from runtime.motion import Axis, AxisSpec, DragWatch, HomingSpec, Limits, Tolerances, Wiring

_OFF_STATION_M = 0.05  # how far past the entry or the end it may go to get under a pallet
_CORRECTION_RAD_S2 = 20.0
_TRAVEL_DRAG = 0.6  # of what the parking brake holds
_LIFT_STOP_SHARE = 1.8  # of the lift's acceleration


class Body(Stateful, version=1):
    """`travel_to` and `lift_to` are called in every cycle until they return true."""

    load_kg: float | None = None
    """The weight of the pallet on the deck, if it has been weighed."""
    last_kg: float | None = None
    refused_here: bool = False
    """The pallet above the deck was found too heavy."""
    _drags: dict[Side, DragWatch]
    travel: Travel
    lift: Lift
    sensors: LaneSensors
    map: LaneMap
    clutches: dict[Side, Clutch]
    train: Train

    def __init__(self, settings: ShuttleSettings, hardware: Hardware) -> None:
        s, pins = settings, settings.io
        self.settings = settings
        self.io = io = hardware.add_io(pins)
        parking_brake, motor_brake = (
            Pin(io, pins.parking_brake_output),
            Pin(io, pins.motor_brake_output),
        )
        lift_stop = _LIFT_STOP_SHARE * s.lift.acceleration_rad_s2
        if s.has_clutches:
            wheels = deck = _add_motor(
                s, hardware, "the drive", s.drive, motor_brake, lift_stop, self._torque
            )
            self.axes = {"": wheels}
        else:
            stop = s.travel.quick_stop_m_s2 / s.travel.m_per_rad
            wheels = _add_motor(
                s, hardware, "the travel drive", s.drive, parking_brake, stop, self._travel_torque
            )
            deck = _add_motor(
                s,
                hardware,
                "the lift drive",
                s.lift_drive,
                motor_brake,
                lift_stop,
                self._lift_torque,
            )
            self.axes = {"travel.": wheels, "lift.": deck}
        self.wheels_axis, self.deck_axis = wheels, deck
        self._drags = {"travel": DragWatch(wheels), "lift": DragWatch(deck)}
        distance = hardware.add_encoder("the distance sensor", s.distance_sensor, linear=True)
        height = hardware.add_encoder("the height sensor", s.height_sensor, linear=True)
        self.travel = Travel(s.travel_model(), wheels, distance, s.distance_sensor.count_mm)
        switches = Pin(io, pins.bottom_limit_input), Pin(io, pins.top_limit_input)
        self.lift = Lift(
            s.lift_model(), deck, height, s.height_sensor.count_mm, switches, s.rated_load_kg
        )
        self.sensors = LaneSensors(io, pins, s.lane)
        self.map = LaneMap(s.lane, self.sensors, hardware.cycle_s)
        self.clutches = {}
        self.train = Train()
        if s.has_clutches:
            self.clutches = {
                "travel": Clutch(
                    s.clutches, Pin(io, pins.travel_clutch_output), pins.travel_coil_analogue
                ),
                "lift": Clutch(
                    s.clutches, Pin(io, pins.lift_clutch_output), pins.lift_coil_analogue
                ),
            }
            proofs = Proofs(s, wheels, self.lift, hardware.cycle_s)
            self.train = Changeover(s, wheels, self.travel, proofs, self.clutches, parking_brake)

    @property
    def carrying(self) -> bool:
        lift = self.lift
        return lift.height_mm > lift.model.lift.clearance_mm and not self.sensors.clear_above

    def room_m(self, direction: int) -> float:
        """Return how far a pallet on the deck could go, by what the look-ahead sees now."""
        lane, gap_m = self.settings.lane, self.sensors.gap_m(direction)
        end_m = lane.end_m if direction > 0 else 0.0
        if gap_m is None:
            return end_m
        room_m = self.travel.position_m + direction * (gap_m - lane.gap_m + GAP_TOLERANCE_M)
        return min(room_m, end_m) if direction > 0 else max(room_m, end_m)

    def travel_to(self, goal_m: float, speed_m_s: float = math.inf) -> bool:
        travel = self.travel
        goal_m = clamp(goal_m, -_OFF_STATION_M, self.settings.lane.end_m + _OFF_STATION_M)
        if travel.goal_m is None:
            if abs(goal_m - travel.position_m) < 2 * IN_POSITION_M and not self.train.busy:
                return True
            if not self._engage("travel"):
                return False
        limits = travel.model.limits(
            self._pallet_kg(self.settings.rated_load_kg) if self.carrying else 0.0
        )
        if speed_m_s < limits.speed:
            limits = Limits(speed_m_s, limits.acceleration, limits.jerk)
        return travel.towards(goal_m, limits)

    def lift_to(self, angle: float) -> bool:
        lift = self.lift
        if lift.goal is None:
            # Well down, so that flicker cannot undo it. A changeover may still move the deck.
            there = (
                lift.height_mm < AT_END_MM / 2 and not lift.on_bottom_switch
                if angle == 0
                else lift.up and angle == lift.model.stroke_rad
            )
            if there and not self.train.busy:
                return True
            if not self._engage("lift"):
                return False
        return lift.towards(angle, self._pallet_kg(self.settings.rated_load_kg))

    def watch_brakes(self, causes: dict[str, str]) -> None:
        s, train = self.settings, self.train
        most_nm: dict[Side, float | None] = {
            "travel": _TRAVEL_DRAG * s.travel.brake_n * s.travel.m_per_rad,
            "lift": self.lift.most_drag_nm(
                known=self.load_kg is not None or self.sensors.clear_above
            ),
        }
        for side, drag in self._drags.items():
            if found := drag.watch(
                most_nm[side] if train.coupled(side) and not train.busy else None
            ):
                causes["stall" if s.has_clutches else f"{side}.stall"] = found

    def halt(self) -> None:
        self.travel.halt()
        self.lift.halt()
        self.train.halt()
        for axis in self.axes.values():
            axis.halt()

    def _engage(self, side: Side) -> bool:
        """It never travels and lifts at once."""
        if self.train.busy or all(axis.at_rest for axis in self.axes.values()):
            return self.train.engage(side)
        return False

    @property
    def _likely_kg(self) -> float:
        rated_kg = self.settings.rated_load_kg
        return rated_kg if self.last_kg is None else min(self.last_kg, rated_kg)

    def _pallet_kg(self, unweighed_kg: float) -> float:
        """Until a pallet is weighed, speeds take it for the rated one, and torques for the last."""
        if self.sensors.clear_above:
            return 0.0
        return unweighed_kg if self.load_kg is None else self.load_kg

    def _travel_torque(self, angle: float, speed: float, acceleration: float) -> float:
        load_kg = self._pallet_kg(self._likely_kg) if self.carrying else 0.0
        return self.travel.model.torque(speed, acceleration, load_kg)

    def _lift_torque(self, angle: float, speed: float, acceleration: float) -> float:
        pallet_kg = self._pallet_kg(self._likely_kg)
        return self.lift.feedforward(angle, speed, acceleration, pallet_kg)

    def _torque(self, angle: float, speed: float, acceleration: float) -> float:
        if self.train.coupled("travel"):
            return self._travel_torque(angle, speed, acceleration)
        if self.train.coupled("lift"):
            return self._lift_torque(angle, speed, acceleration)
        return self.settings.motor.inertia_kg_m2 * acceleration


def _add_motor(
    settings: ShuttleSettings,
    hardware: Hardware,
    label: str,
    drive: DriveSettings,
    brake: Pin,
    quick_stop_rad_s2: float,
    feedforward: Callable[[float, float, float], float],
) -> Axis:
    """Make a bare axis in the motor's own radians. Each move brings its own limits."""
    motor = settings.motor
    speed = motor.rated_speed_rad_s
    axis = AxisSpec(
        unit="rad",
        counts_per_unit=drive.counts_per_turn / math.tau,
        low=0,
        high=0,
        endless=False,
        limits=Limits(speed, quick_stop_rad_s2 - _CORRECTION_RAD_S2, settings.lift.jerk_rad_s3),
        motor=motor.limits((1 + CORRECTION_SHARE) * speed, quick_stop_rad_s2),
        tolerances=Tolerances(
            in_position=0.1, following=2.0, following_lag_s=0.03, stall_s=0.3, disagreement=1.0
        ),
        homing=HomingSpec("absolute"),
        feedforward=feedforward,
        brake_s=settings.brake_ms / 1000,
    )
    added = hardware.add_drive(label, drive, axis, changes_quick_stop=settings.has_clutches)
    return Axis(axis, Wiring(added, brake=brake), hardware.cycle_s)
