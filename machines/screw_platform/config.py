"""The screw platform's table in the plant file. The defaults are those of the example."""

import itertools
import math
from collections.abc import Iterator
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from machines.mechanics import (
    GRAVITY,
    Thread,
    bending_frequency,
    thread_pressure,
    von_mises,
)
from runtime import SettingError, Settings, inherited
from runtime.devices import (
    DriveSettings,
    IoSettings,
    LinearSensorSettings,
    analogue,
    digital,
)
from runtime.machine import Margin, PeopleCarrierSettings
from runtime.motion import MotorSettings

INPUTS_PER_LANDING = 4


class Screw(Settings):
    major_diameter_mm: float = Field(40, ge=5, le=300, description="The thread's major diameter.")
    root_diameter_mm: float = Field(34, ge=3, le=300, description="The thread's root diameter.")
    pitch_mm: float = Field(6, ge=0.5, le=60, description="The thread's pitch.")
    starts: int = Field(2, ge=1, le=8, description="The number of thread starts.")
    flank_angle_deg: float = Field(
        15, ge=0, le=45, description="The thread's flank angle. 0 is a square thread."
    )
    friction: float = Field(
        0.09, ge=0.01, le=0.6, description="The thread's design friction. The real one is learned."
    )
    collar_friction: float = Field(
        0.002, ge=0, le=0.6, description="The rolling thrust bearing's friction coefficient."
    )
    collar_diameter_mm: float = Field(55, ge=0, le=500, description="The thrust collar's diameter.")
    length_mm: float = Field(5100, ge=100, le=30_000, description="The hanging screw's length.")
    nut_length_mm: float = Field(100, ge=5, le=1000, description="The drive nut's length.")
    modulus_gpa: float = Field(210, ge=50, le=500, description="The screw's elastic modulus.")
    density_kg_m3: float = Field(7800, ge=1000, le=20_000, description="The screw's density.")

    @property
    def thread(self) -> Thread:
        mean_mm = (self.major_diameter_mm + self.root_diameter_mm) / 2
        lead_mm = self.pitch_mm * self.starts
        return Thread(lead_mm / 1000, mean_mm / 1000, math.radians(self.flank_angle_deg))

    def torque_nm(self, load_n: float, friction: float, way: float) -> float:
        """At the nut, in the raising direction. `way` is the sign of the speed."""
        collar_m = self.collar_friction * self.collar_diameter_mm / 2000
        return load_n * (self.thread.lever(friction, way) + way * collar_m)

    def frequency_hz(self, span_m: float) -> float:
        root_m = self.root_diameter_mm / 1000
        return bending_frequency(root_m, span_m, self.modulus_gpa * 1e9, self.density_kg_m3)

    def stress_mpa(self, load_n: float, friction: float) -> float:
        torque_nm = self.torque_nm(load_n, friction, 1)
        return (
            von_mises(load_n, torque_nm, self.root_diameter_mm / 1000, self.pitch_mm / 1000) / 1e6
        )

    def pressure_mpa(self, load_n: float) -> float:
        threads = self.nut_length_mm / self.pitch_mm
        return thread_pressure(load_n, self.major_diameter_mm, self.root_diameter_mm, threads)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.root_diameter_mm >= self.major_diameter_mm:
            raise SettingError(
                "root_diameter_mm",
                f"is {self.root_diameter_mm:g}, not below the major diameter "
                f"({self.major_diameter_mm:g}). Lower it.",
            )
        if (lead_deg := math.degrees(self.thread.lead_angle)) > 40:
            raise SettingError(
                "pitch_mm", f"gives a lead angle of {lead_deg:.0f}°. Stay under 40°."
            )
        return self


class Nut(Settings):
    lowest_mm: float = Field(
        400,
        ge=0,
        le=5000,
        description="The nut's distance from the screw's lower end, at height 0.",
    )
    new_gap_mm: float = Field(3, ge=0.5, le=20, description="The gap to the safety nut, when new.")
    worn_gap_mm: float = Field(1, ge=0.2, le=20, description="The gap at which nut_worn warns.")
    oiled_friction: float = Field(
        0.15,
        ge=0.01,
        le=0.6,
        description="The friction coefficient at which the motor must still lift.",
    )
    dry_friction: float = Field(
        0.2, ge=0.02, le=0.6, description="The friction coefficient at which zone_dry warns."
    )
    stop_friction: float = Field(
        0.28,
        ge=0.02,
        le=0.6,
        description="The friction coefficient at which dry_nut stops the platform.",
    )
    allowed_pressure_mpa: float = Field(
        5, gt=0, le=200, description="The pressure allowed on the nut's threads."
    )
    allowed_stress_mpa: float = Field(
        70,
        gt=0,
        le=1000,
        description="The allowed thread stress: half the bronze's yield strength.",
    )


class Drive(MotorSettings, DriveSettings):
    modes = ("csp", "ip", "csv", "pv")
    keys_for: ClassVar = {"speed": ("drive.max_speed_rpm", "speed_m_s", "battery_speed_m_s")}

    node: int = inherited(DriveSettings, "node", 1)
    belt_ratio: float = Field(1.913, ge=0.2, le=20, description="Motor turns per nut turn.")
    max_speed_rpm: float = Field(1600, ge=100, le=2e4, description="The motor's top speed.")
    rated_torque_nm: float = inherited(MotorSettings, "rated_torque_nm", 14.64)
    max_torque_nm: float = inherited(MotorSettings, "max_torque_nm", 28)
    inertia_kg_m2: float = inherited(MotorSettings, "inertia_kg_m2", 0.011, ge=1e-3)
    friction_nm: float = inherited(MotorSettings, "friction_nm", 0.15, le=10)


class HeightSensor(LinearSensorSettings):
    node: int = inherited(LinearSensorSettings, "node", 2)
    zero_counts: int = Field(5000, ge=0, lt=1 << 31, description="The sensor's count at height 0.")


class Io(IoSettings):
    key_input: int = digital(1, "High: the key switch is on.")
    reset_input: int = digital(2, "High: the reset button is pressed.")
    edge_input: int = digital(3, "High: the sensitive edge is free.")
    mains_input: int = digital(4, "High: the mains are on.")
    bottom_limit_input: int = digital(5, "High: the bottom limit switch is free.")
    top_limit_input: int = digital(6, "High: the top limit switch is free.")
    landing_inputs: int = digital(
        8,
        "The first of four inputs per landing: platform button, call button, door closed, locked.",
    )
    brake_output: int = digital(0, "High: the brake is open.")
    unlock_outputs: int = digital(1, "The first unlock output; one per landing. High: unlocked.")
    load_analogue: int = analogue(0, "The load cell, in 0.1 kg plus 1000; less is a broken wire.")
    nut_gap_analogue: int = analogue(1, "The gap to the safety nut, in µm.")

    def landing_input(self, landing: int, number: int) -> int:
        return self.landing_inputs + INPUTS_PER_LANDING * landing + number


class PlatformSettings(PeopleCarrierSettings):
    landings_m: list[Annotated[float, Field(ge=0, le=30)]] = Field(
        [0.0, 2.0, 4.0],
        min_length=2,
        max_length=6,
        description="The landings' heights, from the lowest up.",
    )
    rated_load_kg: float = Field(400, ge=50, le=5000, description="The platform's rated load.")
    overload_margin_kg: float = Field(
        75, ge=0, le=500, description="This much over the rated load blocks a start."
    )
    own_mass_kg: float = Field(180, ge=20, le=5000, description="The empty platform's mass.")
    speed_m_s: float = Field(0.15, ge=0.01, le=2, description="The rated speed.")
    speed_limit_m_s: float = Field(0.15, ge=0.01, le=2, description="The highest permitted speed.")
    battery_speed_m_s: float = Field(
        0.05, ge=0.005, le=2, description="The speed after a mains failure."
    )
    acceleration_m_s2: float = Field(0.3, ge=0.15, le=0.8, description="The acceleration limit.")
    jerk_m_s3: float = Field(1, ge=0.05, le=10, description="The jerk limit.")
    quick_stop_m_s2: float = Field(
        1,
        ge=0.9,
        le=5,
        description="The deceleration of a quick stop, also for the sensitive edge.",
    )
    critical_speed_share: float = Field(
        0.8,
        ge=0.2,
        le=0.85,
        description="The nut's speed stays under this share of the screw's critical speed.",
    )
    unlock_zone_mm: float = Field(
        50, ge=5, le=100, description="A door unlocks this near its landing."
    )
    creep_mm: float = Field(10, ge=1, le=100, description="Moving this far at rest is an alarm.")
    unexplained_torque_nm: float = Field(
        3.5,
        gt=0,
        le=100,
        description="The platform stops if the motor's torque is this far from the model's.",
    )
    brake: bool = Field(True, description="The platform has a brake, on the nut.")
    brake_ms: float = Field(60, ge=0, le=1000, description="The brake's time to open or close.")
    brake_proof_nm: float = Field(
        12, gt=0, le=1e3, description="The motor torque that the brake must hold in its test."
    )
    zones: int = Field(8, ge=1, le=40, description="The number of zones for learning friction.")
    screw: Screw = Screw.model_validate({})
    nut: Nut = Nut.model_validate({})
    drive: Drive = Drive.model_validate({})
    height_sensor: HeightSensor = HeightSensor.model_validate({})
    io: Io = Io.model_validate({})

    @property
    def m_per_rad(self) -> float:
        return self.screw.thread.lead / math.tau / self.drive.belt_ratio

    def span_m(self, height_m: float) -> float:
        """The free length of screw above the nut."""
        return (self.screw.length_mm - self.nut.lowest_mm) / 1000 - height_m

    def margins(self) -> list[Margin]:
        return [margin for _, _, margin in self._demands()]

    def _demands(self) -> Iterator[tuple[str, str, Margin]]:
        screw, drive, nut = self.screw, self.drive, self.nut
        load_n = (self.own_mass_kg + self.rated_load_kg + self.overload_margin_kg) * GRAVITY
        yield "speed_m_s", "Lower it", Margin("speed_m_s", self.speed_m_s, self.speed_limit_m_s)
        rpm = self.speed_m_s / self.m_per_rad * 60 / math.tau
        yield "speed_m_s", "Lower it", Margin("motor_speed_rpm", rpm, 0.95 * drive.max_speed_rpm)
        top = Margin("screw_length_m", self.landings_m[-1] + 0.2, self.span_m(0))
        yield "landings_m", "The screw is too short", top
        weak = "rated_load_kg", "The motor is too weak"
        steady_nm = (
            screw.torque_nm(load_n, screw.friction, 1) / drive.belt_ratio + drive.friction_nm
        )
        yield *weak, Margin("steady_torque_nm", steady_nm, drive.rated_torque_nm)
        peak_nm = screw.torque_nm(load_n, nut.oiled_friction, 1) / drive.belt_ratio
        peak_nm += drive.inertia_kg_m2 * self.acceleration_m_s2 / self.m_per_rad
        yield *weak, Margin("peak_torque_nm", peak_nm, drive.max_torque_nm)
        thin = "rated_load_kg", "Choose a larger screw"
        yield (
            *thin,
            Margin(
                "thread_stress_mpa",
                screw.stress_mpa(load_n, nut.oiled_friction),
                nut.allowed_stress_mpa,
            ),
        )
        yield (
            *thin,
            Margin("thread_pressure_mpa", screw.pressure_mpa(load_n), nut.allowed_pressure_mpa),
        )
        if self.brake:
            overhauling_nm = screw.torque_nm(load_n, 0, 0) / drive.belt_ratio
            proof = Margin("brake_proof_nm", 1.25 * overhauling_nm, self.brake_proof_nm)
            yield "brake_proof_nm", "The proof must cover a screw without friction: raise it", proof
            yield (
                "brake_proof_nm",
                "Lower it",
                Margin("proof_torque_nm", self.brake_proof_nm, drive.max_torque_nm / 2),
            )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for lower, upper in itertools.pairwise(self.landings_m):
            if upper - lower < 0.25:
                raise SettingError(
                    "landings_m", f"has {upper:g} after {lower:g}. Let each be 0.25 m higher."
                )
        least = self.screw.thread.self_locking_friction
        if not self.brake and 0.8 * self.screw.friction <= least:
            raise SettingError(
                "brake",
                f"is false, but the screw self-locks only above a friction of {least:.4f}; "
                f"screw.friction is {self.screw.friction:g}, and may be a fifth less. Fit a brake.",
            )
        for sort, first, count in (
            ("input", self.io.landing_inputs, INPUTS_PER_LANDING * len(self.landings_m)),
            ("output", self.io.unlock_outputs, len(self.landings_m)),
        ):
            block = range(first, first + count)
            if block.stop > 32 or set(block) & set(self.io.channels(sort).values()):
                key = "io.landing_inputs" if sort == "input" else "io.unlock_outputs"
                raise SettingError(
                    key, f"is {first}, but needs {count} free channels below 32. Move it."
                )
        if self.nut.worn_gap_mm >= self.nut.new_gap_mm:
            raise SettingError(
                "nut.worn_gap_mm", f"is not below new_gap_mm ({self.nut.new_gap_mm:g}). Lower it."
            )
        for key, remedy, margin in self._demands():
            margin.require(key, remedy)
        return self
