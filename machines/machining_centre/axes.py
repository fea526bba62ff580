"""The three sorts of feed axis, as tables of the plant file."""

import math
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from machines.machining_centre.parts import FeedDrive, Guides, Motor, Scale, Screw
from machines.mechanics import allowed_speed_rpm
from runtime import Attachment, InputError, SettingError, Settings
from runtime.devices import analogue, digital
from runtime.motion import CompensationMode, PitchTable, read_pitch_table


class AxisTable(Settings):
    """What all have. Positions are in `unit`. Travel, which the motor sees, is in `travel_unit`."""

    unit: ClassVar[str]
    travel_unit: ClassVar[str]

    drive: FeedDrive
    motor: Motor = Motor.model_validate({})
    reduction: float = Field(1, ge=0.1, le=1e4, description="Motor turns per output turn.")
    efficiency: float = Field(
        0.9, ge=0.5, le=1, description="The efficiency of reduction and nut, under load."
    )
    ramp_s: float = Field(0.5, ge=0.05, le=10, description="The time from rest to full speed.")
    quick_stop_s: float = Field(
        0.25, ge=0.02, le=0.45, description="A quick stop's time from full speed to rest."
    )
    compensation: CompensationMode = Field(
        "dual_loop",
        description="How backlash is cancelled. dual_loop without a scale is feedforward.",
    )
    compensation_file: Attachment | None = Field(
        None, description="A pitch and backlash table, in either of LinuxCNC's forms."
    )
    home_direction: Literal[-1, 1] = Field(-1, description="The direction to the home switch.")
    home_input: int | None = digital(None, "High: on the home switch. Needed without a scale.")
    brake_output: int | None = digital(None, "High: the brakes are open.")
    brake_ms: float = Field(60, ge=0, le=1000, description="A brake's time to open or close.")

    @property
    def limits(self) -> tuple[float, float]:
        return self._in_unit("min"), self._in_unit("max")

    @property
    def home(self) -> float:
        return self._in_unit("home")

    @property
    def max_speed(self) -> float:
        return float(getattr(self, f"max_speed_{self.unit}_s"))

    @property
    def drives(self) -> tuple[FeedDrive, ...]:
        return (self.drive,)

    @property
    def load_scale(self) -> Scale | None:
        return None

    @property
    def sinks(self) -> bool:
        """Its weight would move it."""
        return False

    def of_travel(self, key: str) -> float:
        """Return a key that is given in the unit of travel, such as `backlash`."""
        return float(getattr(self, f"{key}_{self.travel_unit}"))

    def travel_at(self, position: float) -> float:
        return position

    def pitch_table(self) -> PitchTable | None:
        if file := self.compensation_file:
            return read_pitch_table(
                file, self.unit, 25.4 if getattr(self, "table_in_inches", 0) else 1
            )
        return None

    def _in_unit(self, key: str) -> float:
        return float(getattr(self, f"{key}_{self.unit}"))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        (low, high), unit = self.limits, self.unit
        if high <= low:
            raise SettingError(
                f"max_{unit}", f"is {high:g}, not above min_{unit} ({low:g}). Raise it."
            )
        if not low <= self.home <= high:
            raise SettingError(f"home_{unit}", f"is {self.home:g}. Give {low:g} to {high:g}.")
        if self.home_input is None and not self.load_scale:
            raise SettingError("home_input", "is missing, and the axis has no scale. Add it.")
        if self.brake_output is None and self.sinks:
            raise SettingError("brake_output", "is missing, and the axis would sink. Add it.")
        if self.quick_stop_s > 0.7 * self.ramp_s:
            raise SettingError(
                "quick_stop_s",
                f"is {self.quick_stop_s:g}, but must be well under ramp_s ({self.ramp_s:g}). "
                f"Give at most {0.7 * self.ramp_s:g}.",
            )
        if self.motor.max_torque_nm < self.motor.rated_torque_nm:
            raise SettingError("motor.max_torque_nm", "is below the rated torque. Raise it.")
        try:
            if table := self.pitch_table():
                table.require_within(self.travel_at, self.of_travel("disagreement"))
        except InputError as error:
            raise SettingError("compensation_file", f"is refused. {error}") from None
        return self


class ScrewAxis(AxisTable):
    travel_unit = "mm"

    second_drive: FeedDrive | None = None
    screw: Screw = Screw.model_validate({})
    mass_kg: float = Field(12_000, ge=1, le=1e6, description="The whole mass that the axis moves.")
    backlash_mm: float = Field(
        0.02, ge=0, le=1, description="The backlash when new. A compensation_file overrides it."
    )
    in_position_mm: float = Field(0.005, ge=1e-4, le=1, description="The in-position window.")
    following_error_mm: float = Field(
        0.2, ge=0.005, le=10, description="The following error allowed at rest."
    )
    disagreement_mm: float = Field(
        3, ge=0.1, le=10, description="The motor-to-scale difference allowed. Limits compensation."
    )
    skew_limit_mm: float = Field(1, ge=0.05, le=20, description="The motors' allowed skew.")
    racking_n_um: float = Field(150, ge=1, le=5e3, description="The structure's skew stiffness.")
    second_index_mm: float = Field(
        0, ge=-100, le=100, description="The offset from the first motor's index to the second's."
    )
    negative_limit_input: int | None = digital(None, "High: the negative limit switch is free.")
    positive_limit_input: int | None = digital(None, "High: the positive limit switch is free.")
    temperature_analogue: int | None = analogue(None, "The screw's temperature, in 0.1 °C.")
    sensor_at_mm: float | None = Field(
        None, ge=-2e4, le=2e4, description="The nut's position at the sensor. Unset: mid-travel."
    )

    @property
    def drives(self) -> tuple[FeedDrive, ...]:
        return (self.drive, self.second_drive) if self.second_drive else (self.drive,)

    @property
    def travel_mm(self) -> tuple[float, float]:
        low, high = self.limits
        return self.travel_at(low), self.travel_at(high)

    @property
    def allowed_rpm(self) -> float:
        screw = self.screw
        return allowed_speed_rpm(screw.root_mm / 1000, (screw.span_mm or screw.length_mm) / 1000)

    @property
    def fixed_bearing_mm(self) -> float:
        """Where the fixed end is. The travel lies in the middle of the shaft."""
        return (sum(self.travel_mm) + self.screw.fixed_end * self.screw.length_mm) / 2

    @property
    def sensor_mm(self) -> float:
        return sum(self.travel_mm) / 2 if self.sensor_at_mm is None else self.sensor_at_mm

    @model_validator(mode="after")
    def _fits(self) -> Self:
        (low, high), length, second = self.travel_mm, self.screw.length_mm, self.second_drive
        if high - low > length:
            raise SettingError(
                "screw.length_mm",
                f"is {length:g}, less than the travel ({high - low:g}). Raise it.",
            )
        if abs(self.sensor_mm - (low + high) / 2) > length / 2:
            raise SettingError("sensor_at_mm", f"is {self.sensor_mm:g}, off the screw. Correct it.")
        for key in ("bus", "counts_per_turn", "mode") if second else ():
            if getattr(second, key) != getattr(self.drive, key):
                raise SettingError(
                    f"second_drive.{key}", f"differs from drive.{key}. Give the same."
                )
        if (scale := self.load_scale) and self.in_position_mm < 3 * scale.count_mm:
            raise SettingError(
                "in_position_mm",
                f"is {self.in_position_mm:g}, so the axis would hunt between the scale's counts. "
                f"Give at least {3 * scale.count_mm:g}.",
            )
        return self


class LinearAxis(ScrewAxis):
    unit = "mm"

    min_mm: float = Field(0, ge=-2e4, le=2e4, description="The lower soft limit.")
    max_mm: float = Field(ge=-2e4, le=2e4, description="The upper soft limit.")
    home_mm: float | None = Field(
        None,
        description="The first index pulse off the home switch. Unset: 15 mm from the soft limit.",
    )
    max_speed_mm_s: float = Field(
        1000 / 6, ge=0.1, le=2000, description="The top speed. The critical speed may lower it."
    )
    vertical: bool = Field(False, description="The axis is vertical, and positive is up.")
    scale: Scale | None = None
    guides: Guides = Guides.model_validate({})
    worn_backlash_mm: float = Field(0.08, gt=0, le=2, description="The backlash's wear limit.")
    table_in_inches: bool = Field(False, description="The compensation_file is in inches.")

    @property
    def home(self) -> float:
        if self.home_mm is not None:
            return self.home_mm
        end = self.max_mm if self.home_direction > 0 else self.min_mm
        return end - self.home_direction * min(15, (self.max_mm - self.min_mm) / 2)

    @property
    def load_scale(self) -> Scale | None:
        return self.scale

    @property
    def sinks(self) -> bool:
        return self.vertical

    @model_validator(mode="after")
    def _wears(self) -> Self:
        if self.worn_backlash_mm <= self.backlash_mm:
            raise SettingError(
                "worn_backlash_mm",
                f"is {self.worn_backlash_mm:g}, not above backlash_mm ({self.backlash_mm:g}). "
                "Raise it.",
            )
        return self


class TiltAxis(ScrewAxis):
    """The screws travel arm · sin θ, and carry weight · tan θ."""

    unit = "deg"

    min_deg: float = Field(0, ge=-70, le=70, description="The lower soft limit.")
    max_deg: float = Field(45, ge=-70, le=70, description="The upper soft limit.")
    home_deg: float = Field(0.3, description="The first index pulse off the home switch.")
    max_speed_deg_s: float = Field(1.5, ge=0.01, le=90, description="The load's top speed.")
    arm_mm: float = Field(843, ge=50, le=1e4, description="The lever arm: travel is this · sin θ.")

    @property
    def sinks(self) -> bool:
        return True

    def travel_at(self, position: float) -> float:
        return self.arm_mm * math.sin(math.radians(position))


class RotaryAxis(AxisTable):
    """It turns without end, and takes the shortest way."""

    unit = travel_unit = "deg"

    home_deg: float = Field(1, description="The first index pulse off the home switch.")
    max_speed_deg_s: float = Field(36, ge=0.01, le=3600, description="The table's top speed.")
    inertia_kg_m2: float = Field(
        2000, ge=1e-3, le=1e7, description="The inertia of table and workpiece."
    )
    friction_nm: float = Field(500, ge=0, le=1e6, description="The table's friction torque.")
    stiffness_nm_rad: float = Field(2e7, ge=1e3, le=1e11, description="The stiffness at the table.")
    backlash_deg: float = Field(
        0.003, ge=0, le=0.5, description="The gear's backlash. A compensation_file overrides it."
    )
    in_position_deg: float = Field(0.001, ge=1e-5, le=1, description="The in-position window.")
    following_error_deg: float = Field(
        0.05, ge=0.001, le=10, description="The following error allowed at rest."
    )
    disagreement_deg: float = Field(0.5, ge=0.01, le=5, description="The largest compensation.")

    @property
    def limits(self) -> tuple[float, float]:
        return 0.0, 360.0
