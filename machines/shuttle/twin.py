"""The shuttle's twin: its devices, sensors, battery and faults round mechanism and lane."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from machines.shuttle import twin_truth
from machines.shuttle.config import ShuttleSettings
from machines.shuttle.lane import GAP_LIVE_ZERO
from machines.shuttle.twin_lane import END_STOP_M, Forklift, Pallet, TwinLane
from machines.shuttle.twin_mechanism import TwinMechanism, twin_motor
from machines.shuttle.twin_truth import ShuttleTruth
from runtime import SettingError
from runtime.machine import Value
from runtime.twin import Twin, Wire, Work

_GRIP, _ICY_GRIP = 0.2, 0.03
_SHOVE_M, _SHOVE_M_S = 0.02, 0.015
_SINKING_MM_S = 1.0
_PART_WAY_MM = 6.0


class ShuttleTwin(Twin[ShuttleSettings, ShuttleTruth]):
    settings_type = ShuttleTruth
    violations = twin_truth.VIOLATIONS

    def __init__(
        self,
        name: str,
        machine: ShuttleSettings,
        settings: ShuttleTruth,
        wires: Mapping[str, Wire],
        seed: int,
    ) -> None:
        super().__init__(name, machine, settings, wires, seed)
        self.faults = twin_truth.FAULTS | (twin_truth.CLUTCH_FAULTS if machine.has_clutches else {})
        self.drives = [
            self.make_drive(
                drive, twin_motor(machine, drive.counts_per_turn, travels=drive is machine.drive)
            )
            for drive in (
                [machine.drive] if machine.has_clutches else [machine.drive, machine.lift_drive]
            )
        ]
        self.io = self.make_io(machine.io)
        self.io.measure = self._analogue_inputs
        self.mechanism = TwinMechanism(machine, self.drives, self.io, self.referee)
        self.distance = self.make_encoder(machine.distance_sensor, self._distance_counts)
        self.height = self.make_encoder(machine.height_sensor, self._height_counts)
        self.lane = TwinLane(machine, self.referee)
        self.forklift = Forklift(machine, self.lane, self.rng)
        self.mechanism.chassis.position_m = settings.start_m
        self._charge = self._current_a = self._shove_m = 0.0
        self._seeded_wheel = self.rng.uniform(0.99, 1.0)
        self._switch_angles, self._stop_angles = _lift_ends(machine)
        self._applied: dict[str, Any] = {}
        self.apply_settings()

    @classmethod
    def check(cls, machine: ShuttleSettings, settings: ShuttleTruth) -> None:
        lane = machine.lane
        if settings.pallets > len(lane.places_m):
            raise SettingError(
                "pallets", f"is {settings.pallets}. Give at most {len(lane.places_m)}."
            )
        if settings.start_m > lane.end_m:
            raise SettingError("start_m", f"is {settings.start_m:g}. Give at most {lane.end_m:g}.")
        middles = [*sorted(settings.pallet_positions_m), lane.length_m + 1e-6]
        for first, second in itertools.pairwise(middles):
            if second - first < lane.pallet_depth_m - 1e-9:
                problem = f"has a pallet at {first:g} that overlaps the next or the lane's end."
                raise SettingError("pallet_positions_m", f"{problem} Move it.")

    def handles(self) -> list[str]:
        return ["entry_pallet", "pallet_mass_kg", "forklift_offers_s", "battery_percent"]

    def apply_settings(self) -> None:
        s, mechanism, forklift = self.settings, self.mechanism, self.forklift
        changed = {key for key, value in s if self._applied.get(key) != value} | self.just_set
        self._applied = dict(s)
        mechanism.set_condition(self.friction_scale, self.inertia_scale)
        mechanism.chassis.m_per_rad = self._wheel_mm / 2000 / self.machine.travel.ratio
        for side, clutch in mechanism.clutches.items():
            clutch.closing_s = s.clutch_closing_ms / 1000
            percent = (
                s.travel_clutch_slip_percent if side == "travel" else s.lift_clutch_slip_percent
            )
            clutch.coupling.creep = percent / 100 / self.machine.motor.rated_torque_nm
        forklift.delay_s, forklift.offers_s = s.forklift_delay_s, s.forklift_offers_s
        forklift.usual_kg = s.pallet_mass_kg
        if "battery_percent" in changed:
            self._charge = s.battery_percent / 100
        self._stock(changed)

    def worn(self, more: float) -> dict[str, Any]:
        s, travel = self.settings, self.machine.travel
        tread_mm = travel.wheel_diameter_mm - travel.worn_wheel_diameter_mm
        closing_ms = s.clutch_closing_ms + 0.6 * more * self.machine.clutches.closing_ms
        return {
            "wheel_diameter_mm": max(20.0, self._wheel_mm - 0.8 * more * tread_mm),
            "friction_scale": min(self.friction_scale + 0.15 * more, 20),
            "battery_capacity_ah": max(0.1, self._capacity_ah * (1 - 0.1 * more)),
            "clutch_closing_ms": min(closing_ms, 5000),
            "travel_clutch_slip_percent": min(s.travel_clutch_slip_percent + more, 20),
            "lift_clutch_slip_percent": min(s.lift_clutch_slip_percent + 1.5 * more, 20),
        }

    def work(self) -> Work:
        yield {"battery_percent": self.settings.battery_percent, "entry_pallet": True}
        yield 0.1
        yield "store", {}
        yield "retrieve", {}
        yield self.settings.forklift_delay_s + 0.1

    def set_fault(self, name: str, active: bool) -> None:
        was_active = name in self.active
        super().set_fault(name, active)
        side, _, fault = name.partition("_clutch_")
        if fault:
            clutch = self.mechanism.clutches[side]
            clutch.faults = clutch.faults | {fault} if active else clutch.faults - {fault}
        elif name == "power_cut" and active != was_active:
            for device in (*self.drives, self.io, self.distance, self.height):
                device.reboot()
                device.silent = active
        elif name == "drive_fault" and active:
            for drive in self.drives:
                drive.fail()
        elif name == "node_silent":
            self.drives[0].silent = active
        elif name == "rolling":
            self._shove_m = _SHOVE_M * active
        elif name.endswith("_frozen"):
            (self.distance if name == "distance_frozen" else self.height).frozen = active

    def advance(self, dt_s: float) -> None:
        mechanism, lane = self.mechanism, self.lane
        chassis, deck = mechanism.chassis, mechanism.deck
        chassis.grip = _ICY_GRIP if "wheel_slip" in self.active else _GRIP
        shoved_m = min(self._shove_m, _SHOVE_M_S * dt_s)
        chassis.position_m, self._shove_m = chassis.position_m + shoved_m, self._shove_m - shoved_m
        if "load_sinking" in self.active and lane.on_deck and not mechanism.clutches["lift"].closed:
            deck.angle -= mechanism.model.angle_at(_SINKING_MM_S * dt_s)
        pallet_kg = lane.on_deck.mass_kg if lane.on_deck else 0.0
        mechanism.advance(dt_s, pallet_kg, self.chain, supplied="power_cut" not in self.active)
        lane.advance(chassis.position_m, chassis.speed_m_s, deck.height_mm)
        moving = abs(chassis.speed_m_s) > 0.002 or (
            deck.speed > 1 or (deck.height_mm > 1.5 and deck.speed < -1)
        )
        self.forklift.advance(dt_s, chassis.position_m, deck.height_mm, moving=moving)
        working = moving or any(abs(rotor.speed) > 1 for rotor in mechanism.rotors)
        self.forklift.offer(dt_s, chassis.position_m, working=working)
        self._drain(dt_s)
        self._sense()
        self._judge()

    def truth(self) -> dict[str, Value]:
        mechanism, lane, settings = self.mechanism, self.lane, self.machine.lane
        resting = (p.middle_m for p in lane.pallets if p is not lane.on_deck)
        stored = sorted(filter(settings.is_storage, resting))
        model = mechanism.model
        truth: dict[str, Value] = {
            "position_m": mechanism.chassis.position_m,
            "speed_m_s": mechanism.chassis.speed_m_s,
            "lift_height_mm": mechanism.deck.height_mm,
            "carrying": lane.on_deck is not None,
            "load_kg": lane.last_kg,
            "pallet_count": len(stored),
            "lane_map": " ".join(f"{middle:.3f}" for middle in stored),
            "entry_pallet": lane.covers(0.0),
            "pallets_taken": len(self.forklift.taken_kg),
            "motor_heat_percent": 100 * max(heat.share for heat in mechanism.heat),
            "battery_percent": 100 * self._charge,
            "battery_capacity_ah": self._capacity_ah,
            "wheel_diameter_mm": self._wheel_mm,
            "lift_efficiency_percent": 100 / (model.passed + model.rubbed),
            "brake_closed": mechanism.parking_brake.closed,
        }
        for side, clutch in mechanism.clutches.items():
            truth[f"{side}_clutch.closed"] = clutch.closed
            truth[f"{side}_clutch.engagements"] = clutch.engagements
        return truth

    @property
    def _wheel_mm(self) -> float:
        nominal_mm = self.machine.travel.wheel_diameter_mm
        return self.settings.wheel_diameter_mm or self._seeded_wheel * nominal_mm

    @property
    def _capacity_ah(self) -> float:
        return self.settings.battery_capacity_ah or self.machine.battery.capacity_ah

    def _stock(self, changed: set[str]) -> None:
        s, lane, forklift = self.settings, self.lane, self.forklift
        if changed & {"pallets", "pallet_positions_m"}:
            places = self.machine.lane.places_m
            by_count = (
                changed & {"pallets", "pallet_positions_m"} == {"pallets"}
                or not s.pallet_positions_m
            )
            middles = places[len(places) - s.pallets :] if by_count else s.pallet_positions_m
            lane.pallets = [p for p in lane.pallets if p.inbound or p is lane.on_deck]
            lane.pallets += [Pallet(middle, s.pallet_mass_kg) for middle in middles]
        if "entry_queue_kg" in changed:
            forklift.waiting_kg = list(s.entry_queue_kg)
        if "entry_pallet" in changed and not s.entry_pallet:
            forklift.withdraw()
        elif "entry_pallet" in changed and not forklift.at_entry:
            forklift.waiting_kg.insert(0, s.pallet_mass_kg)
        elif "pallet_mass_kg" in changed and forklift.at_entry and not lane.on_deck:
            forklift.at_entry.mass_kg = s.pallet_mass_kg

    def _distance_counts(self) -> float:
        chassis, sensor = self.mechanism.chassis, self.machine.distance_sensor
        mm = (
            1000 * chassis.position_m
            - chassis.speed_m_s * sensor.latency_ms
            + self.rng.gauss(0, 0.7)
        )
        return mm / sensor.count_mm

    def _height_counts(self) -> float:
        return self.mechanism.deck.height_mm / self.machine.height_sensor.count_mm

    def _analogue_inputs(self) -> list[float]:
        pins, position_m, values = self.machine.io, self.mechanism.chassis.position_m, [0.0] * 8
        for channel, way in ((pins.front_gap_analogue, 1), (pins.rear_gap_analogue, -1)):
            gap_m = min(self.lane.gap_m(position_m, way), self.machine.lane.look_ahead_m)
            values[channel] = GAP_LIVE_ZERO + 1000 * gap_m + self.rng.gauss(0, 1.5)
        if "look_ahead_broken" in self.active:
            values[pins.front_gap_analogue] = 0
        values[pins.charge_analogue] = 10 * round(1000 * self._charge)  # in steps of 0.1 %
        values[pins.current_analogue] = 100 * self._current_a
        channels = pins.travel_coil_analogue, pins.lift_coil_analogue
        for channel, clutch in zip(channels, self.mechanism.clutches.values(), strict=False):
            values[channel] = clutch.current * self.machine.clutches.coil_ma
        return values

    def _drain(self, dt_s: float) -> None:
        battery = self.machine.battery
        shaft_w = sum(max(0.0, drive.torque_nm * drive.speed_rad_s) for drive in self.drives)
        self._current_a = (battery.idle_w + shaft_w / battery.drive_efficiency) / battery.voltage_v
        self._charge = max(0.0, self._charge - self._current_a * dt_s / 3600 / self._capacity_ah)
        if not self._charge:
            self.set_fault("power_cut", True)

    def _sense(self) -> None:
        pins, position_m = self.machine.io, self.mechanism.chassis.position_m
        reach_m, angle = self.machine.lane.sensor_spacing_m / 2, self.mechanism.deck.angle
        self.io.inputs = (
            self.common_inputs(pins)
            | self.lane.covers(position_m + reach_m) << pins.front_pallet_input
            | self.lane.covers(position_m - reach_m) << pins.rear_pallet_input
            | (angle > self._switch_angles[0]) << pins.bottom_limit_input
            | (angle < self._switch_angles[1]) << pins.top_limit_input
        )

    def _judge(self) -> None:
        chassis, deck, see = self.mechanism.chassis, self.mechanism.deck, self.referee.see
        on_rails = -END_STOP_M < chassis.position_m < self.machine.lane.end_m + END_STOP_M
        if not (on_rails and self._stop_angles[0] < deck.angle < self._stop_angles[1]):
            see("end_stop")
        part_way = _PART_WAY_MM < deck.height_mm < self.mechanism.model.stroke_mm - _PART_WAY_MM
        if part_way and abs(chassis.speed_m_s) > 0.02:
            see("travel_with_lift_part_way")


def _lift_ends(machine: ShuttleSettings) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the motor's angles at the two end switches, and at the two stops."""
    model = machine.lift_model()
    if machine.has_clutches:
        near, far, top = model.angle_at(2), model.angle_at(6), model.stroke_rad
        return (-near, top + near), (-far, top + far)
    degree, dead = (
        math.radians(machine.crank.ratio),
        machine.crank.linkage.reach() * machine.crank.ratio,
    )
    return (-4 * degree, dead - degree), (-9 * degree, dead)
