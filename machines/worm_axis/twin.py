"""The worm axis's twin: its devices, switches, faults and violations round the gear train."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field

from machines.worm_axis.config import WormSettings
from machines.worm_axis.model import DriveTrain
from machines.worm_axis.twin_gear import GearTrain, Teeth
from runtime import clamp
from runtime.machine import Value
from runtime.twin import (
    Brake,
    Motor,
    Twin,
    TwinSettings,
    Wire,
    Work,
)

_ENCODER_COUNTS = 1 << 21
_END_STOP_DEG = 3.0  # beyond the limit switches
_HOME_CAM_DEG = 15.0
_JUMP_DEG = 2.0

Backlash = Annotated[float, Field(ge=0, le=5)]


class WormTruth(TwinSettings):
    backlash_deg: Backlash = Field(0.061, description="The whole train's backlash.")
    backlash_by_sector_deg: list[Backlash] = Field(
        [],
        max_length=360,
        description="The backlash in equal sectors from 0° up, instead of backlash_deg.",
    )
    upstream_backlash_deg: Backlash = Field(
        0.013, description="The part of the backlash between motor and worm."
    )
    transmission_error_deg: float = Field(
        0.003, ge=0, le=0.1, description="The transmission error's amplitude."
    )
    load_nm: float | None = Field(
        None, ge=-1e6, le=1e6, description="A constant load torque. Unset: load.torque_nm."
    )
    encoder_latency_ms: float = Field(0.1, ge=0, le=5, description="The encoder reading's age.")
    limit_switch_margin_deg: float = Field(
        2, ge=-180, le=90, description="How far the limit switches are beyond the soft limits."
    )
    home_switch_deg: float = Field(-160, ge=-360, le=360, description="The home switch's edge.")
    start_deg: float = Field(0, ge=-360, le=360, description="The load's start position.")
    start_motor_counts: int = Field(
        0, ge=-(1 << 31), lt=1 << 31, description="The drive's position count at the start."
    )


class WormTwin(Twin[WormSettings, WormTruth]):
    settings_type = WormTruth
    faults = Twin.faults | {
        "encoder_frozen": "The output encoder repeats its last reading, until cleared.",
        "encoder_jump": f"The output encoder reads {_JUMP_DEG:g}° too much, until cleared.",
        "jam": "The load cannot turn, until cleared.",
        "drive_fault": "The drive faults with overvoltage.",
        "drive_reboot": "The drive restarts, and forgets its set-up and its count.",
        "node_silent": "The drive's CAN cable is pulled, until cleared.",
        "encoder_silent": "The encoder's CAN cable is pulled, until cleared.",
        "io_silent": "The I/O module's CAN cable is pulled, until cleared.",
    }
    violations: ClassVar = Twin.violations | {
        "overload": "The motor gave more than its rated torque for a second.",
        "end_stop": "The load hit its mechanical stop.",
    }

    def __init__(
        self,
        name: str,
        machine: WormSettings,
        settings: WormTruth,
        wires: Mapping[str, Wire],
        seed: int,
    ) -> None:
        super().__init__(name, machine, settings, wires, seed)
        drive = machine.drive
        motor = Motor(
            drive.counts_per_turn,
            drive.rated_torque_nm,
            peak_torque_nm=1.5 * drive.max_torque_nm,
            max_speed_rad_s=drive.max_speed_rpm * math.tau / 60,
            inertia_kg_m2=DriveTrain.of(machine).inertia_at_motor,
        )
        self.drive = self.make_drive(drive, motor)
        self.encoder = self.make_encoder(
            machine.encoder,
            self._encoder_counts,
            span=_ENCODER_COUNTS,
            step_counts=max(1, round(machine.encoder.step_deg / 360 * _ENCODER_COUNTS)),
        )
        self.io = self.make_io(machine.io)
        self.brake = Brake()
        self._phases = self.rng.uniform(0, math.tau), self.rng.uniform(0, math.tau)
        self.gear = GearTrain(self._train(), self._teeth(), machine.gear.stiffness_nm_rad)
        self.gear.place(math.radians(settings.start_deg), self.rng.uniform(-1, 1))
        self.drive.set_counts(self.gear.motor_rad, settings.start_motor_counts)
        self.apply_settings()

    def handles(self) -> list[str]:
        return ["load_nm", "backlash_deg"]

    def apply_settings(self) -> None:
        self.gear.train, self.gear.teeth = self._train(), self._teeth()
        load_nm = self.settings.load_nm
        self.gear.load_nm = self.machine.load.torque_nm if load_nm is None else load_nm

    def worn(self, more: float) -> dict[str, Any]:
        s, gear = self.settings, self.machine.gear
        more_deg = more * (gear.worn_backlash_deg - gear.new_backlash_deg)
        return {
            "backlash_deg": min(s.backlash_deg + more_deg, 5),
            "backlash_by_sector_deg": [min(deg + more_deg, 5) for deg in s.backlash_by_sector_deg],
        }

    def work(self) -> Work:
        low, high = self.machine.travel_deg
        here = clamp(float(self.truth()["position_deg"] or 0), low, high)
        way = 1 if here < (low + high) / 2 else -1
        for _ in range(8):
            there = here + way * min(self.rng.uniform(1.5, 4), (high - low) / 2)
            yield "move_to", {"position_deg": there}
            yield "move_to", {"position_deg": here}

    def set_fault(self, name: str, active: bool) -> None:
        super().set_fault(name, active)
        silent = {"node_silent": self.drive, "encoder_silent": self.encoder, "io_silent": self.io}
        if name in silent:
            silent[name].silent = active
        elif name == "encoder_frozen":
            self.encoder.frozen = active
        elif name == "encoder_jump":
            self.encoder.slip_counts = active * _JUMP_DEG / 360 * _ENCODER_COUNTS
        elif name == "jam":
            self.gear.jammed = active
        elif name == "drive_fault" and active:
            self.drive.fail()
        elif name == "drive_reboot" and active:
            self.drive.reboot()

    def advance(self, dt_s: float) -> None:
        chain, machine = self.chain, self.machine
        self.drive.torque_allowed = chain.powered
        self.brake.advance(
            dt_s, energised=chain.powered and self.io.output(machine.io.brake_output)
        )
        brake_nm = 2 * machine.drive.max_torque_nm if self.brake.closed else 0.0
        self.gear.advance(dt_s, self.drive, brake_nm)
        self._sense(math.degrees(self.gear.load_rad))
        self.referee.watch_motor(self.drive, self.brake, chain)
        if abs(self.drive.torque_nm) > machine.drive.rated_torque_nm:
            self.referee.see("overload", 1.0)

    def truth(self) -> dict[str, Value]:
        position, teeth = math.degrees(self.gear.load_rad), self.gear.teeth
        sectors = self.machine.sectors
        return {
            "position_deg": position % 360 if self.machine.endless else position,
            "speed_deg_s": math.degrees(self.gear.load_rad_s),
            "torque_nm": self.gear.motor_nm,
            "backlash_deg": math.degrees(sum(teeth.backlash) / len(teeth.backlash)),
            **{
                f"sector_{n}.backlash_deg": math.degrees(teeth.play((n + 0.5) * math.tau / sectors))
                for n in range(sectors)
            },
            "motor_counts": self.drive.counts,
            "drive_state": self.drive.state,
            "drive_error_code": self.drive.error_code,
            "brake_closed": self.brake.closed,
        }

    def _sense(self, position: float) -> None:
        machine, pins, margin = self.machine, self.machine.io, self.settings.limit_switch_margin_deg
        past_edge = (position - self.settings.home_switch_deg) * machine.home_direction
        inputs = self.common_inputs(pins)
        if machine.endless:
            inputs |= (past_edge % 360 < _HOME_CAM_DEG) << pins.home_input
        else:
            inputs |= (past_edge >= 0) << pins.home_input
            low, high = machine.min_deg - margin, machine.max_deg + margin
            inputs |= (position > low) << pins.negative_limit_input
            inputs |= (position < high) << pins.positive_limit_input
            if not low - _END_STOP_DEG <= position <= high + _END_STOP_DEG:
                self.referee.see("end_stop")
        self.io.inputs = inputs

    def _encoder_counts(self) -> float:
        stale_rad = self.gear.load_rad_s * self.settings.encoder_latency_ms / 1000
        return (self.gear.load_rad - stale_rad) / math.tau * _ENCODER_COUNTS

    def _train(self) -> DriveTrain:
        return DriveTrain.of(self.machine, self.friction_scale, self.inertia_scale)

    def _teeth(self) -> Teeth:
        truth, gear = self.settings, self.machine.gear
        backlash = truth.backlash_by_sector_deg or [truth.backlash_deg]
        return Teeth(
            backlash=tuple(math.radians(value) for value in backlash),
            upstream=math.radians(min(truth.upstream_backlash_deg, *backlash)),
            error=math.radians(truth.transmission_error_deg),
            worm_turns=gear.teeth / gear.starts,
            phases=self._phases,
        )
