"""The parts of a feed axis, as tables of the plant file. The defaults are those of X."""

from typing import Literal, Self

from pydantic import Field, model_validator

from runtime import SettingError, Settings, inherited
from runtime.devices import DriveSettings, LinearSensorSettings
from runtime.motion import MotorSettings


class FeedDrive(DriveSettings):
    modes = ("csp", "ip", "csv")  # a straight line needs all axes to take each set-point at once

    counts_per_turn: int = Field(
        65_536, ge=1024, le=1 << 24, description="Of the motor encoder. Checked against the drive."
    )


class Scale(LinearSensorSettings):
    count_mm: float = Field(0.001, ge=1e-5, le=0.01, description="The length of a count.")


class Motor(MotorSettings):
    rated_torque_nm: float = inherited(MotorSettings, "rated_torque_nm", 24, ge=0.1)
    max_torque_nm: float = inherited(MotorSettings, "max_torque_nm", 75, ge=0.1)
    max_speed_rpm: float = Field(3500, ge=10, le=2e4, description="Of the motor.")
    inertia_kg_m2: float = inherited(MotorSettings, "inertia_kg_m2", 0.004, ge=1e-6)
    friction_nm: float = inherited(MotorSettings, "friction_nm", 0.3, ge=0.001)
    thermal_time_s: float = Field(600, ge=10, le=1e4, description="The winding's time constant.")


class Screw(Settings):
    diameter_mm: float = Field(80, ge=8, le=250, description="Nominal.")
    root_diameter_mm: float | None = Field(None, ge=5, le=250, description="Unset: 0.6 leads less.")
    lead_mm: float = Field(10, ge=1, le=100, description="Travel for a turn.")
    length_mm: float = Field(3726.5, ge=200, le=2e4, description="Of the whole shaft.")
    span_mm: float | None = Field(
        None, ge=100, le=2e4, description="The longest free length. Unset: length_mm."
    )
    fixed_end: Literal[-1, 1] = Field(-1, description="The end of travel with the fixed bearings.")
    stiffness_n_um: float = Field(200, ge=10, le=5e3, description="Of shaft, nut and bearings.")
    nut_rating_kn: float = Field(102, ge=1, le=1e4, description="Dynamic.")
    nut_preload_n: float = Field(2800, ge=0, le=1e6, description="Between the nut's halves.")
    nut_torque_nm: float = Field(1.065, ge=0, le=100, description="To turn it without load.")
    bearings: int = Field(4, ge=1, le=12, description="How many carry the axial load.")
    bearing_rating_kn: float = Field(39, ge=1, le=1e4, description="Dynamic, of each.")
    bearing_torque_nm: float = Field(0.346, ge=0, le=50, description="Of each, at 1,000 rpm.")
    support_torque_nm: float = Field(0.336, ge=0, le=50, description="Of the other end's bearing.")
    heat_share: float = Field(0.6, ge=0, le=1, description="Of friction's heat, into the shaft.")
    bore_mm: float = Field(0, ge=0, le=100, description="For coolant. 0: it is not cooled.")
    max_temperature_c: float = Field(70, ge=25, le=150, description="Any hotter is a warning.")

    @property
    def root_mm(self) -> float:
        return self.root_diameter_mm or self.diameter_mm - 0.6 * self.lead_mm

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.diameter_mm / 2 < self.root_mm <= self.diameter_mm:
            raise SettingError(
                "root_diameter_mm",
                f"is {self.root_mm:g}, which does not go with diameter_mm ({self.diameter_mm:g}). "
                "Give more than half of that, and no more than that.",
            )
        if (self.span_mm or 0) > self.length_mm:
            raise SettingError(
                "span_mm",
                f"is {self.span_mm:g}, more than length_mm ({self.length_mm:g}). Lower it.",
            )
        if 0 < self.bore_mm < 2 or self.bore_mm > self.root_mm / 2:
            raise SettingError(
                "bore_mm", f"is {self.bore_mm:g}. Give 0, or 2 to {self.root_mm / 2:g}."
            )
        return self


class Guides(Settings):
    carriages: int = Field(6, ge=1, le=48, description="How many share the load.")
    rating_kn: float = Field(65, ge=1, le=1e4, description="Dynamic, of each, for 100 km.")
    friction: float = Field(0.005, ge=0, le=0.2, description="Times the weight.")
    lever: float = Field(1, ge=0, le=10, description="Their load for each newton of the screws'.")


class Cooling(Settings):
    coolant_c: float = Field(22, ge=5, le=40, description="At the inlet.")
    flow_l_min: float = Field(1, ge=0.1, le=50, description="Through each bore.")
    on_above_c: float = Field(26, ge=10, le=80, description="A screw this warm opens the valve.")
    off_below_c: float = Field(24, ge=10, le=80, description="It closes when all are cooler.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.off_below_c >= self.on_above_c:
            raise SettingError(
                "off_below_c",
                f"is {self.off_below_c:g}, not below on_above_c ({self.on_above_c:g}). Lower it.",
            )
        return self


class Spindle(Settings):
    power_kw: float = Field(22, ge=0.1, le=500, description="Rated: a load of 100 %.")
    full_scale_percent: float = Field(200, ge=100, le=500, description="The load at 32,767 counts.")
    target_percent: float = Field(80, ge=10, le=150, description="Adaptive feed keeps it to this.")
    overload_percent: float = Field(130, ge=20, le=300, description="For a second, stops the feed.")
    least_feed_percent: float = Field(
        10, ge=1, le=100, description="Adaptive feed goes no lower. 100 turns it off."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.target_percent < self.overload_percent < self.full_scale_percent:
            raise SettingError(
                "overload_percent",
                f"is {self.overload_percent:g}. Give more than target_percent "
                f"({self.target_percent:g}) and less than full_scale_percent "
                f"({self.full_scale_percent:g}).",
            )
        return self
