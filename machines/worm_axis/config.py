"""The worm axis's table in the plant file. The defaults are those of the example."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from runtime import SettingError, Settings, inherited
from runtime.devices import DriveSettings, EncoderSettings, IoSettings, digital
from runtime.machine import MachineSettings
from runtime.motion import CompensationMode, HomingMethod, MotorSettings


class WormDrive(MotorSettings, DriveSettings):
    needs_torque = False  # the following error and the load's encoder still show a jam
    load_may_hang = False  # the worm holds it
    keys_for: ClassVar = {
        "speed": ("drive.max_speed_rpm", "max_speed_deg_s"),
        "acceleration": ("drive.max_acceleration_rpm_s", "max_acceleration_deg_s2"),
    }

    node: int = inherited(DriveSettings, "node", 1)
    max_speed_rpm: float = Field(4380, ge=1, le=1e5, description="The motor's top speed.")
    max_acceleration_rpm_s: float = Field(
        50_000, ge=1, le=1e7, description="The motor's top acceleration, and its quick-stop ramp."
    )
    max_torque_nm: float = inherited(MotorSettings, "max_torque_nm", 0.1, le=1e3)
    rated_torque_nm: float = inherited(MotorSettings, "rated_torque_nm", 0.112)
    inertia_kg_m2: float = inherited(MotorSettings, "inertia_kg_m2", 7.9e-6)
    friction_nm: float = inherited(MotorSettings, "friction_nm", 0.008)


class WormEncoder(EncoderSettings):
    keys_for: ClassVar = {"steps": ("encoder.step_deg", "in_position_deg")}

    node: int = inherited(EncoderSettings, "node", 2)
    step_deg: float = Field(0.0014, ge=1e-5, le=0.02, description="The encoder's resolution.")


class WormIo(IoSettings):
    negative_limit_input: int = digital(1, "High: the negative limit switch is free.")
    positive_limit_input: int = digital(2, "High: the positive limit switch is free.")
    home_input: int = digital(3, "High: the axis is on its home switch.")
    brake_output: int = digital(0, "High: the brake is open.")


class Gear(Settings):
    upstream_ratio: float = Field(44, ge=0.1, le=1e4, description="Motor turns per worm turn.")
    upstream_efficiency: float = Field(
        0.8, ge=0.05, le=1, description="The efficiency of the planetary gear and the belt."
    )
    upstream_backlash_deg: float = Field(
        0.013, ge=0, le=5, description="The backlash of planetary gear and belt, at the output."
    )
    module_mm: float = Field(1.5, ge=0.1, le=50, description="The worm's axial module.")
    starts: int = Field(1, ge=1, le=12, description="The worm's number of starts.")
    teeth: int = Field(30, ge=8, le=720, description="The wheel's number of teeth.")
    worm_pitch_diameter_mm: float = Field(
        20.85, ge=1, le=1e3, description="The worm's pitch diameter, d1."
    )
    wheel_pitch_diameter_mm: float = Field(
        45.15, ge=1, le=1e4, description="The wheel's pitch diameter, d2."
    )
    pressure_angle_deg: float = Field(20, ge=10, le=35, description="The flanks' pressure angle.")
    friction: float = Field(0.09, ge=0, le=0.3, description="The mesh's friction coefficient.")
    stiffness_nm_rad: float = Field(17_000, ge=100, le=1e9, description="The output's stiffness.")
    rated_output_nm: float = Field(12.7, gt=0, le=1e6, description="The rated output torque.")
    min_clearance_deg: float = Field(
        0.01, ge=0, le=1, description="The backlash that an adjustment leaves in the mesh."
    )
    new_backlash_deg: float = Field(
        0.061, ge=0, le=5, description="The backlash when new, or just adjusted."
    )
    worn_backlash_deg: float = Field(0.2, gt=0, le=5, description="The backlash's wear limit.")

    @property
    def ratio(self) -> float:
        """Motor turns for an output turn."""
        return self.upstream_ratio * self.teeth / self.starts

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.worn_backlash_deg <= self.new_backlash_deg:
            raise SettingError(
                "worn_backlash_deg",
                f"is {self.worn_backlash_deg:g}, not above new_backlash_deg "
                f"({self.new_backlash_deg:g}). Raise it.",
            )
        if abs(self.wheel_pitch_diameter_mm - self.module_mm * self.teeth) > 2 * self.module_mm:
            raise SettingError(
                "wheel_pitch_diameter_mm",
                f"is {self.wheel_pitch_diameter_mm:g}, but module times teeth is "
                f"{self.module_mm * self.teeth:g}. Check all three.",
            )
        if self.module_mm * max(self.starts, 3) > self.worm_pitch_diameter_mm:
            raise SettingError(
                "worm_pitch_diameter_mm",
                f"is {self.worm_pitch_diameter_mm:g}, too thin for its module and starts. "
                f"Give at least {self.module_mm * max(self.starts, 3):g}.",
            )
        return self


class Load(Settings):
    inertia_kg_m2: float = Field(0.01, ge=1e-5, le=1e5, description="The load's inertia.")
    friction_nm: float = Field(
        0.15, ge=0, le=1e4, description="The friction torque of the output's seals and bearings."
    )
    torque_nm: float = Field(
        0,
        ge=-1e6,
        le=1e6,
        description="A known constant load torque, positive if it pulls forward.",
    )


class WormSettings(MachineSettings):
    min_deg: float = Field(-170, ge=-360, le=360, description="The lower soft limit.")
    max_deg: float = Field(170, ge=-360, le=360, description="The upper soft limit.")
    endless: bool = Field(
        False,
        description="The axis has no limits: positions are 0 to 360, reached by the shortest way.",
    )
    compensation: CompensationMode = Field("dual_loop", description="How backlash is cancelled.")
    max_speed_deg_s: float = Field(15, ge=0.01, le=1e4, description="The load's top speed.")
    max_acceleration_deg_s2: float = Field(
        100, ge=0.01, le=1e6, description="The load's top acceleration."
    )
    max_jerk_deg_s3: float = Field(1500, ge=0.01, le=1e8, description="The load's jerk limit.")
    in_position_deg: float = Field(
        0.001, gt=0, le=1, description="The in-position window of a dual_loop move."
    )
    following_error_deg: float = Field(
        0.05, gt=0, le=10, description="The following error allowed at rest."
    )
    following_lag_ms: float = Field(
        20, ge=0, le=500, description="The speed times this adds to the allowed following error."
    )
    stall_ms: float = Field(
        200, ge=10, le=5000, description="How long the torque may be too high before it is a stall."
    )
    disagreement_deg: float = Field(
        0.5, gt=0, le=10, description="The motor-to-load difference allowed. Limits compensation."
    )
    brake_ms: float = Field(60, ge=0, le=1000, description="The brake's time to open or close.")
    sectors: int = Field(12, ge=1, le=72, description="The number of backlash sectors.")
    homing: HomingMethod = Field("absolute", description="Where the reference comes from.")
    home_deg: float = Field(
        -160, ge=-360, le=360, description="Where the home switch releases, or the next index is."
    )
    home_direction: Literal[-1, 1] = Field(-1, description="The direction to the home switch.")
    drive: WormDrive = WormDrive.model_validate({})
    encoder: WormEncoder = WormEncoder.model_validate({})
    io: WormIo = WormIo.model_validate({})
    gear: Gear = Gear.model_validate({})
    load: Load = Load.model_validate({})

    @property
    def travel_deg(self) -> tuple[float, float]:
        return (0.0, 360.0) if self.endless else (self.min_deg, self.max_deg)

    @property
    def motor_speed_deg_s(self) -> float:
        """The motor's limit, as it shows at the output."""
        return self.drive.max_speed_rpm * 6 / self.gear.ratio

    @property
    def motor_acceleration_deg_s2(self) -> float:
        return self.drive.max_acceleration_rpm_s * 6 / self.gear.ratio

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        low, high = self.travel_deg
        if high <= low:
            relation = "below" if high < low else "equal to"
            raise SettingError("max_deg", f"is {high:g}, {relation} min_deg ({low:g}). Raise it.")
        if not self.endless and high - low > 355:
            raise SettingError(
                "max_deg",
                f"is {high - low:g}° from min_deg, but a single-turn encoder tells only 355° "
                "apart with room to stop. Shorten the travel, or set endless = true.",
            )
        for key, motor in (
            ("max_speed_deg_s", self.motor_speed_deg_s),
            ("max_acceleration_deg_s2", self.motor_acceleration_deg_s2),
        ):
            if (value := getattr(self, key)) > (most := MotorSettings.LOAD_SHARE * motor):
                raise SettingError(
                    key,
                    f"is {value:g}, but the motor's limit is {motor:.4g}, and compensation needs "
                    f"a tenth of that. Give less than {most:.4g}.",
                )
        if self.in_position_deg < 0.7 * self.encoder.step_deg:
            raise SettingError(
                "in_position_deg",
                f"is {self.in_position_deg:g}, finer than the encoder's steps can show, so the "
                f"axis would hunt. Give at least {0.7 * self.encoder.step_deg:.3g}.",
            )
        if (
            count_deg := 360 / self.drive.counts_per_turn / self.gear.ratio
        ) > self.in_position_deg / 2:
            raise SettingError(
                "in_position_deg",
                f"is {self.in_position_deg:g}, but one count of the motor is {count_deg:.3g}°. "
                "Give at least twice that.",
            )
        if (
            self.homing != "absolute"
            and not self.endless
            and not low - 2 <= self.home_deg <= high + 2
        ):
            raise SettingError(
                "home_deg",
                f"is {self.home_deg:g}, outside the travel ({low:g} to {high:g}). "
                "Give the position of the home switch.",
            )
        if self.disagreement_deg <= self.gear.worn_backlash_deg:
            raise SettingError(
                "disagreement_deg",
                f"is {self.disagreement_deg:g}, so the axis would stop before "
                f"gear.worn_backlash_deg ({self.gear.worn_backlash_deg:g}) warns. Raise it.",
            )
        return self
