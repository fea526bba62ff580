"""The parts of a feed axis, as tables of the plant file. The defaults are those of X."""

from typing import Literal, Self

from pydantic import Field, model_validator

from runtime import SettingError, Settings, inherited
from runtime.devices import DriveSettings, LinearSensorSettings
from runtime.motion import MotorSettings


class FeedDrive(DriveSettings):
    modes = ("csp", "ip", "csv")  # a straight line needs all axes to take each set-point at once

    counts_per_turn: int = Field(
        65_536,
        ge=1024,
        le=1 << 24,
        description="The motor encoder's counts per turn. Checked against the drive.",
    )


class Scale(LinearSensorSettings):
    count_mm: float = Field(0.001, ge=1e-5, le=0.01, description="The distance per count.")


class Motor(MotorSettings):
    rated_torque_nm: float = inherited(MotorSettings, "rated_torque_nm", 24, ge=0.1)
    max_torque_nm: float = inherited(MotorSettings, "max_torque_nm", 75, ge=0.1)
    max_speed_rpm: float = Field(3500, ge=10, le=2e4, description="The motor's top speed.")
    inertia_kg_m2: float = inherited(MotorSettings, "inertia_kg_m2", 0.004, ge=1e-6)
    friction_nm: float = inherited(MotorSettings, "friction_nm", 0.3, ge=0.001)
    thermal_time_s: float = Field(
        600, ge=10, le=1e4, description="The winding's thermal time constant."
    )


class Screw(Settings):
    diameter_mm: float = Field(80, ge=8, le=250, description="The screw's nominal diameter.")
    root_diameter_mm: float | None = Field(
        None,
        ge=5,
        le=250,
        description="The screw's root diameter. Unset: diameter_mm − 0.6 · lead_mm.",
    )
    lead_mm: float = Field(10, ge=1, le=100, description="The travel per screw turn.")
    length_mm: float = Field(3726.5, ge=200, le=2e4, description="The screw's whole length.")
    span_mm: float | None = Field(
        None, ge=100, le=2e4, description="The longest unsupported length. Unset: length_mm."
    )
    fixed_end: Literal[-1, 1] = Field(-1, description="The end of travel with the fixed bearings.")
    stiffness_n_um: float = Field(
        200, ge=10, le=5e3, description="The axial stiffness of screw, nut and bearings."
    )
    nut_rating_kn: float = Field(102, ge=1, le=1e4, description="The nut's dynamic load rating.")
    nut_preload_n: float = Field(2800, ge=0, le=1e6, description="The nut's preload.")
    nut_torque_nm: float = Field(1.065, ge=0, le=100, description="The nut's no-load torque.")
    bearings: int = Field(4, ge=1, le=12, description="How many bearings carry the axial load.")
    bearing_rating_kn: float = Field(
        39, ge=1, le=1e4, description="Each fixed bearing's dynamic load rating."
    )
    bearing_torque_nm: float = Field(
        0.346, ge=0, le=50, description="Each fixed bearing's friction torque at 1,000 rpm."
    )
    support_torque_nm: float = Field(
        0.336, ge=0, le=50, description="The support bearing's friction torque."
    )
    heat_share: float = Field(0.6, ge=0, le=1, description="The screw's share of friction heat.")
    bore_mm: float = Field(0, ge=0, le=100, description="The coolant bore's diameter. 0: none.")
    max_temperature_c: float = Field(70, ge=25, le=150, description="The screw's warning level.")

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
    carriages: int = Field(6, ge=1, le=48, description="How many carriages share the load.")
    rating_kn: float = Field(
        65, ge=1, le=1e4, description="Each carriage's dynamic load rating, for 100 km."
    )
    friction: float = Field(0.005, ge=0, le=0.2, description="The guides' friction coefficient.")
    lever: float = Field(1, ge=0, le=10, description="The guides' load per newton of screw force.")


class Cooling(Settings):
    coolant_c: float = Field(22, ge=5, le=40, description="The coolant's inlet temperature.")
    flow_l_min: float = Field(1, ge=0.1, le=50, description="The coolant flow through each screw.")
    on_above_c: float = Field(26, ge=10, le=80, description="A screw this warm opens the valve.")
    off_below_c: float = Field(
        24, ge=10, le=80, description="The valve closes when all screws are cooler than this."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.off_below_c >= self.on_above_c:
            raise SettingError(
                "off_below_c",
                f"is {self.off_below_c:g}, not below on_above_c ({self.on_above_c:g}). Lower it.",
            )
        return self


class Spindle(Settings):
    power_kw: float = Field(22, ge=0.1, le=500, description="The spindle's rated power: 100 %.")
    full_scale_percent: float = Field(200, ge=100, le=500, description="The load at 32,767 counts.")
    target_percent: float = Field(80, ge=10, le=150, description="Adaptive feed's target load.")
    overload_percent: float = Field(
        130, ge=20, le=300, description="A spindle load above this for 1 s stops the feed."
    )
    least_feed_percent: float = Field(
        10, ge=1, le=100, description="The lowest adaptive feed. 100 turns adaptive feed off."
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
