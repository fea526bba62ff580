"""The screw platform's twin: its devices, doors, buttons, faults and violations round the screw."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from machines.mechanics import GRAVITY
from machines.screw_platform.config import PlatformSettings
from machines.screw_platform.guards import LOAD_LIVE_ZERO
from machines.screw_platform.twin_screw import TwinScrew
from runtime import SettingError
from runtime.machine import Value
from runtime.twin import (
    Brake,
    Motor,
    PanelTwinSettings,
    Twin,
    Wire,
    Work,
)

_SWITCH_M, _STOP_M = 0.025, 0.07
_EDGE_TRAVEL_M = 0.025
_CREEP_M, _CREEP_M_S = 0.015, 0.005
_BATTERY_W = 500.0


class PlatformTruth(PanelTwinSettings):
    load_kg: float = Field(0, ge=0, le=3000, description="The load on the platform.")
    friction: float | None = Field(
        None,
        ge=0.01,
        le=0.6,
        description="The thread's friction coefficient. Unset: screw.friction · friction_scale.",
    )
    dry_zones: list[Annotated[float, Field(ge=0, le=0.5)]] = Field(
        [], max_length=100, description="Extra friction in equal zones from below, until oiled."
    )
    nut_gap_mm: float = Field(3, ge=0, le=20, description="The gap to the safety nut.")
    open_door: int = Field(
        -1,
        ge=-1,
        le=5,
        description="The landing whose door somebody opens, if it is unlocked. -1: none.",
    )
    start_m: float = Field(0, ge=0, le=30, description="The platform's start height.")


class PlatformTwin(Twin[PlatformSettings, PlatformTruth]):
    settings_type = PlatformTruth
    faults = Twin.faults | {
        "obstruction": "Something blocks the platform's next or present move, until cleared.",
        "belt_broken": "The belt is broken, until cleared.",
        "dry_nut": "The thread runs dry over the next 0.7 m, until cleared.",
        "brake_slips": "The brake holds a fifth of its torque, until cleared.",
        "unintended_movement": "The platform sinks by 15 mm.",
        "sensitive_edge": "Something presses the sensitive edge, until cleared.",
        "door_forced": "The top landing's door is forced open, until cleared.",
        "lock_fails": "A lock that has opened stays open, until cleared.",
        "mains_failure": "The mains are gone, until cleared.",
        "load_cell_broken": "The load cell's wire is broken, until cleared.",
        "height_frozen": "The height sensor repeats its last reading, until cleared.",
        "drive_fault": "The drive faults with overvoltage.",
        "node_silent": "The drive's CAN cable is pulled, until cleared.",
    }
    violations = Twin.violations | {
        "end_stop": "The platform hit its mechanical stop.",
        "too_fast": "The platform went at over twice its rated speed.",
        "whirl": "For a second the nut turned within 10 % of the screw's bending frequency.",
        "crushing": "The platform pressed on something with twice its full weight.",
        "edge_overrun": "The platform went on for 25 mm after the sensitive edge was pressed.",
        "moving_with_door_open": "The platform travelled for 0.3 s with a door open or unlocked.",
        "unlocked_away": "A door was unlocked while the platform was not at its landing.",
        "lifted_overload": "The platform raised an overload.",
        "raised_on_safety_nut": "The platform climbed for a second on the safety nut.",
        "battery_overdrawn": "For a second the drive drew more than the battery gives.",
    }

    def __init__(
        self,
        name: str,
        machine: PlatformSettings,
        settings: PlatformTruth,
        wires: Mapping[str, Wire],
        seed: int,
    ) -> None:
        super().__init__(name, machine, settings, wires, seed)
        drive, sensor = machine.drive, machine.height_sensor
        motor = Motor(
            drive.counts_per_turn,
            drive.rated_torque_nm,
            peak_torque_nm=1.45 * drive.max_torque_nm,
            max_speed_rad_s=drive.max_speed_rpm * math.tau / 60,
            inertia_kg_m2=drive.inertia_kg_m2,
            position_gain_1_s=30,
            speed_bandwidth_rad_s=200,
            integral_corner_rad_s=30,
        )
        self.drive = self.make_drive(drive, motor)
        self.screw = TwinScrew(machine, lead_error=self.rng.uniform(-7e-4, 7e-4))
        self.screw.height_m = max(settings.start_m, machine.landings_m[0])
        self.height = self.make_encoder(
            sensor, lambda: 1000 * self.screw.height_m / sensor.count_mm
        )
        self.io = self.make_io(machine.io)
        self.io.measure = self._analogue_inputs
        self.brake = Brake()
        self.locks = [Brake() for _ in machine.landings_m]  # sprung shut, like a brake
        self._cell_gain = self.rng.uniform(0.995, 1.005)
        self._acceleration = self._creep_m = 0.0
        self._edge_from: tuple[float, float] | None = None
        self.screw.extra_by_zone = list(settings.dry_zones)
        self.apply_settings()

    @classmethod
    def check(cls, machine: PlatformSettings, settings: PlatformTruth) -> None:
        landings = range(len(machine.landings_m))
        settings.require_buttons(
            [f"{place}_{n}" for place in ("platform", "landing") for n in landings]
        )
        if settings.start_m > machine.landings_m[-1]:
            raise SettingError(
                "start_m", f"is {settings.start_m:g}. Give at most {machine.landings_m[-1]:g}."
            )

    def handles(self) -> list[str]:
        return ["load_kg", "open_door"]

    def apply_settings(self) -> None:
        s, screw, drive = self.settings, self.screw, self.machine.drive
        screw.load_kg = s.load_kg
        screw.friction = s.friction or min(self.machine.screw.friction * self.friction_scale, 0.6)
        screw.inertia, screw.idle_nm = (
            drive.inertia_kg_m2 * self.inertia_scale,
            drive.friction_nm * self.friction_scale,
        )
        if "dry_zones" in self.just_set:
            screw.extra_by_zone = list(s.dry_zones)

    def worn(self, more: float) -> dict[str, Any]:
        nut, friction = self.machine.nut, self.machine.screw.friction
        gap_mm = self.settings.nut_gap_mm - more * (nut.new_gap_mm - nut.worn_gap_mm)
        drier = self.screw.friction + 0.3 * more * (nut.dry_friction - friction)
        return {"nut_gap_mm": max(0.0, gap_mm), "friction": min(drier, 0.6)}

    def work(self) -> Work:
        landings = self.machine.landings_m
        here = min(range(len(landings)), key=lambda n: abs(landings[n] - self.screw.height_m))
        for landing in (here - 1 if here else 1, here):
            yield "go_to_landing", {"landing": landing}

    def set_fault(self, name: str, active: bool) -> None:
        super().set_fault(name, active)
        screw = self.screw
        if name == "obstruction":
            screw.obstacle, screw.obstacle_n = None, 0.0
        elif name == "dry_nut":
            screw.dry_m = 0.0 if active else None
        elif name == "unintended_movement":
            self._creep_m = _CREEP_M * active
        elif name == "sensitive_edge":
            self._edge_from = (screw.height_m, screw.speed_m_s) if active else None
        elif name == "drive_fault" and active:
            self.drive.fail()
        screw.belt_broken = "belt_broken" in self.active
        self.height.frozen = "height_frozen" in self.active
        self.drive.silent = "node_silent" in self.active

    def advance(self, dt_s: float) -> None:
        machine, screw, chain, pins = self.machine, self.screw, self.chain, self.machine.io
        self.drive.torque_allowed = chain.powered
        self.brake.advance(dt_s, energised=chain.powered and self.io.output(pins.brake_output))
        for n, lock in enumerate(self.locks):
            jammed = "lock_fails" in self.active and not lock.closed
            lock.advance(
                dt_s,
                energised=jammed or self._is_open(n) or self.io.output(pins.unlock_outputs + n),
            )
        if "obstruction" in self.active and not screw.obstacle and abs(screw.speed_m_s) > 0.01:
            way = 1 if screw.speed_m_s > 0 else -1
            screw.obstacle = screw.height_m + way * 0.02, way
        crept_m = min(self._creep_m, _CREEP_M_S * dt_s)
        screw.height_m, self._creep_m = screw.height_m - crept_m, self._creep_m - crept_m
        holds_nm = 2.5 * machine.brake_proof_nm * (0.2 if "brake_slips" in self.active else 1)
        before = screw.speed_m_s
        screw.advance(dt_s, self.drive, holds_nm * (machine.brake and self.brake.closed))
        self._acceleration = (screw.speed_m_s - before) / dt_s
        self._sense()
        if machine.brake:
            self.referee.watch_motor(self.drive, self.brake, chain)
        self._judge_motion()
        self._judge_guards()

    def truth(self) -> dict[str, Value]:
        screw, machine = self.screw, self.machine
        low, zone_m = (
            machine.landings_m[0],
            (machine.landings_m[-1] - machine.landings_m[0]) / machine.zones,
        )
        zones = [screw.friction_at(low + (n + 0.5) * zone_m) for n in range(machine.zones)]
        return {
            "height_m": screw.height_m,
            "speed_m_s": screw.speed_m_s,
            "torque_nm": screw.motor_nm,
            "load_kg": screw.load_kg,
            "nut_gap_mm": self.settings.nut_gap_mm,
            "friction": sum(zones) / len(zones),
            "self_locking": min(zones) > machine.screw.thread.self_locking_friction,
            **{f"zone_{n}.friction": friction for n, friction in enumerate(zones)},
            "brake_closed": self.brake.closed,
            "unlocked_door": next((n for n, lock in enumerate(self.locks) if not lock.closed), -1),
        }

    def _is_open(self, landing: int) -> bool:
        forced = "door_forced" in self.active and landing == len(self.locks) - 1
        return forced or (self.settings.open_door == landing and not self.locks[landing].closed)

    def _analogue_inputs(self) -> list[float]:
        pins, values = self.machine.io, [0.0] * 8
        felt_kg = self.screw.load_kg * self._cell_gain * (1 + self._acceleration / GRAVITY)
        if "load_cell_broken" not in self.active:
            values[pins.load_analogue] = LOAD_LIVE_ZERO + 10 * (felt_kg + self.rng.gauss(0, 1))
        values[pins.nut_gap_analogue] = 1000 * self.settings.nut_gap_mm + self.rng.gauss(0, 10)
        return values

    def _sense(self) -> None:
        pins, landings, held = self.machine.io, self.machine.landings_m, self.settings.buttons
        high = {
            pins.key_input: self.settings.key,
            pins.reset_input: "reset" in held,
            pins.edge_input: "sensitive_edge" not in self.active,
            pins.mains_input: "mains_failure" not in self.active,
            pins.bottom_limit_input: self.screw.height_m > landings[0] - _SWITCH_M,
            pins.top_limit_input: self.screw.height_m < landings[-1] + _SWITCH_M,
        }
        inputs = self.common_inputs(pins) | sum(on << channel for channel, on in high.items())
        for n, lock in enumerate(self.locks):
            buttons = (f"platform_{n}" in held) | (f"landing_{n}" in held) << 1 if held else 0
            inputs |= (
                buttons | (not self._is_open(n)) << 2 | lock.closed << 3
            ) << pins.landing_input(n, 0)
        self.io.inputs = inputs

    def _judge_motion(self) -> None:
        machine, screw, see = self.machine, self.screw, self.referee.see
        if not (speed := screw.speed_m_s):
            return
        if not machine.landings_m[0] - _STOP_M < screw.height_m < machine.landings_m[-1] + _STOP_M:
            see("end_stop")
        if abs(speed) > 2 * machine.speed_m_s:
            see("too_fast")
        whirling = (
            machine.screw.frequency_hz(max(0.05, machine.span_m(screw.height_m)))
            * machine.screw.thread.lead
        )
        if abs(abs(speed) / whirling - 1) < 0.1:
            see("whirl", 1.0)
        if screw.obstacle_n > 2 * (machine.own_mass_kg + machine.rated_load_kg) * GRAVITY:
            see("crushing")
        if speed > 0.01 and screw.load_kg > machine.rated_load_kg + machine.overload_margin_kg + 10:
            see("lifted_overload")
        if speed > 0.01 and self.settings.nut_gap_mm < 0.05:
            see("raised_on_safety_nut", 1.0)

    def _judge_guards(self) -> None:
        screw, see = self.screw, self.referee.see
        if self._edge_from:
            from_m, its_speed = self._edge_from
            gone_m = screw.height_m - from_m
            if abs(gone_m) > _EDGE_TRAVEL_M and gone_m * its_speed >= 0:
                see("edge_overrun")
        for n, lock in enumerate(self.locks):
            if not lock.closed and abs(screw.speed_m_s) > 0.01:
                see("moving_with_door_open", 0.3)
            away = abs(screw.height_m - self.machine.landings_m[n]) > 0.1
            if away and self.io.output(self.machine.io.unlock_outputs + n):
                see("unlocked_away")
        if "mains_failure" in self.active and screw.motor_nm * screw.motor_rad_s > _BATTERY_W:
            see("battery_overdrawn", 1.0)
