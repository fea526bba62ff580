"""`mekik size feed-axis`: from a cut and a mass to the ratings, the motor and the cooling."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from machines.machining_centre import cutting, fatigue, heat
from machines.machining_centre.heat import Array
from machines.machining_centre.model import RPM
from machines.mechanics import (
    GRAVITY,
    allowed_speed_rpm,
    buckling_load,
)
from runtime import SettingError, Settings

_WITH_PRELOAD = 1 + 1 / 2.8
_STEEL_PA = 206e9
_FIXED_AND_SUPPORTED = 2.0  # its buckling load, in that with both ends pinned
_WARM_UP_H = 12


class FeedDesign(Settings):
    """The defaults are those of the example's X."""

    moving_mass_kg: float = Field(12_000, ge=0, le=1e6, description="The mass on this screw.")
    standing_load_n: float = Field(
        0, ge=0, le=1e7, description="A constant load, such as a vertical axis's weight."
    )
    spindle_power_kw: float = Field(20, ge=0, le=1e3, description="The heaviest cut's power.")
    cut_section_mm2: float | None = Field(
        None, gt=0, le=1e5, description="Depth times width of a cut in steel, instead of the power."
    )
    feed_mm_min: float = Field(600, gt=0, le=1e5, description="The feed in that cut.")
    chip_mm: float = Field(0.15, ge=0.001, le=5, description="The mean chip thickness.")
    cutting_speed_m_min: float = Field(
        180, ge=1, le=1e4, description="The speed at the cutter's rim."
    )
    cutting_force_n: float | None = Field(
        None, ge=0, le=1e7, description="The feed force. By default 0.4 of the tangential force."
    )
    speed_m_min: float = Field(10, ge=0.01, le=200, description="The rapid traverse speed.")
    accel_time_s: float = Field(0.5, ge=0.01, le=100, description="The time to reach rapid speed.")
    lead_mm: float = Field(10, ge=1, le=100, description="The travel per screw turn.")
    root_diameter_mm: float = Field(74, ge=5, le=250, description="The screw's root diameter.")
    diameter_mm: float | None = Field(
        None,
        ge=5,
        le=300,
        description="The nominal diameter. By default the root diameter plus 0.6 leads.",
    )
    span_mm: float = Field(3100, ge=100, le=2e4, description="The longest unsupported length.")
    length_mm: float | None = Field(
        None, ge=100, le=3e4, description="The screw's whole length. By default 1.2 spans."
    )
    efficiency: float = Field(0.9, ge=0.1, le=1, description="The screw's efficiency.")
    life_h: float = Field(
        10_000, ge=1, le=1e6, description="The nut's required life, at full speed and load."
    )
    bearings: int = Field(4, ge=1, le=12, description="The number of bearings at the fixed end.")
    bearing_rating_kn: float = Field(
        39, gt=0, le=1e4, description="Each fixed bearing's dynamic load rating."
    )
    bearing_load_n: float | None = Field(
        None, ge=0, le=1e7, description="The bearings' axial load. By default the screw's."
    )
    bearing_life_h: float = Field(
        25_000, ge=1, le=1e6, description="The bearings' required life, at full speed."
    )
    guides: int = Field(6, ge=1, le=48, description="The number of guide carriages.")
    guide_friction: float = Field(
        0.005, ge=0, le=0.5, description="The guides' friction coefficient."
    )
    guide_load_n: float | None = Field(
        None,
        ge=0,
        le=1e7,
        description="A carriage's load. By default its share of weight and radial force.",
    )
    guide_life_km: float = Field(400, ge=1, le=1e6, description="The guides' required life.")
    reduction: float = Field(3, ge=0.1, le=1e3, description="Motor turns per screw turn.")
    motor_inertia_kg_m2: float = Field(
        0.004, ge=0, le=10, description="The inertia of motor and reduction."
    )
    nut_torque_nm: float = Field(1.065, ge=0, le=100, description="The nut's no-load torque.")
    bearing_torque_nm: float = Field(
        0.346, ge=0, le=50, description="Each fixed bearing's friction torque at 1,000 rpm."
    )
    support_torque_nm: float = Field(
        0.336, ge=0, le=50, description="The support bearing's friction torque."
    )
    heat_share: float = Field(0.6, ge=0, le=1, description="The screw's share of friction heat.")
    screw_c: float = Field(
        58, ge=0, le=150, description="The screw's temperature, for its heat loss and growth."
    )
    air_c: float = Field(22, ge=-20, le=60, description="The still air's temperature.")
    coolant_c: float = Field(28, ge=0, le=60, description="The water's mean temperature.")
    bore_mm: float = Field(15, ge=1, le=100, description="The coolant bore's diameter.")
    flow_l_min: float = Field(1, ge=0.01, le=100, description="The water flow in the bore.")

    @property
    def shaft_m(self) -> tuple[float, float]:
        """Diameter and length."""
        diameter_mm = self.diameter_mm or self.root_diameter_mm + 0.6 * self.lead_mm
        return diameter_mm / 1000, (self.length_mm or 1.2 * self.span_mm) / 1000

    @property
    def screw_rpm(self) -> float:
        return 1000 * self.speed_m_min / self.lead_mm

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, least in (("diameter_mm", "root_diameter_mm"), ("length_mm", "span_mm")):
            if (value := getattr(self, key)) is not None and value < getattr(self, least):
                raise SettingError(key, f"is {value:g}. Give at least {getattr(self, least):g}.")
        if self.screw_c <= self.air_c:
            raise SettingError(
                "screw_c", f"is {self.screw_c:g}. Give more than the air's {self.air_c:g}."
            )
        return self


@dataclass(frozen=True)
class Sized:
    results: dict[str, float | bool]
    hours: Array
    growth_mm: dict[str, Array]
    spans_mm: Array
    allowed_rpm: Array


def size_feed_axis(design: FeedDesign) -> Sized:
    cut, warmth = _cut(design), _heat(design)
    loads = _loads(design, cut["feed_force_n"])
    ratings = _ratings(design, loads["axial_load_n"], cut["radial_force_n"])
    holds = (
        design.screw_rpm <= loads["critical_speed_rpm"]
        and loads["axial_load_n"] <= loads["buckling_load_n"]
    )
    hours, spans_mm = np.linspace(0, _WARM_UP_H, 721), design.span_mm * np.linspace(0.5, 1.5, 50)
    into_w = design.heat_share * warmth["total_heat_w"]
    return Sized(
        cut | loads | {"screw_holds": holds} | ratings | warmth,
        hours,
        {
            "in air": _warm_up(design, hours, into_w, 0.0),
            "with water": _warm_up(design, hours, into_w, heat.wall_conductance(*_bore(design))),
        },
        spans_mm,
        np.array([allowed_speed_rpm(design.root_diameter_mm / 1e3, s / 1e3) for s in spans_mm]),
    )


def _cut(d: FeedDesign) -> dict[str, float]:
    power_w = 1000 * d.spindle_power_kw
    if d.cut_section_mm2:
        power_w = cutting.cutting_power(
            d.cut_section_mm2 / 1e6, d.feed_mm_min / 6e4, d.chip_mm / 1e3
        )
    force_n = cutting.cutting_force(power_w, d.cutting_speed_m_min / 60)
    if d.cutting_force_n is not None:
        force_n = d.cutting_force_n / cutting.FEED_SHARE
    return {
        "cutting_power_kw": force_n * d.cutting_speed_m_min / 60_000,
        "tangential_force_n": force_n,
        "feed_force_n": cutting.FEED_SHARE * force_n,
        "radial_force_n": cutting.RADIAL_SHARE * force_n,
        "spindle_thrust_n": cutting.AXIAL_SHARE * force_n,
    }


def _loads(d: FeedDesign, feed_force_n: float) -> dict[str, float]:
    """F = (μ·m·g + m·a + cut + standing)·(1 + 1/2.8)/η, and M = J·α + friction + cut + standing"""
    (diameter, length), factor = d.shaft_m, _WITH_PRELOAD / d.efficiency
    root, span, arm = d.root_diameter_mm / 1000, d.span_mm / 1000, d.lead_mm / 1000 / math.tau
    friction_n = d.guide_friction * d.moving_mass_kg * GRAVITY
    steady_n = friction_n + feed_force_n + d.standing_load_n
    acceleration = d.speed_m_min / 60 / d.accel_time_s
    shaft = heat.STEEL_KG_M3 * math.pi / 32 * diameter**4 * length
    inertia = d.motor_inertia_kg_m2 + (shaft + d.moving_mass_kg * arm**2) / d.reduction**2
    steady_nm = factor * steady_n * arm / d.reduction
    return {
        "axial_load_n": factor * (steady_n + d.moving_mass_kg * acceleration),
        "screw_speed_rpm": d.screw_rpm,
        "critical_speed_rpm": allowed_speed_rpm(root, span),
        "buckling_load_n": _FIXED_AND_SUPPORTED * buckling_load(root, span, _STEEL_PA),
        "motor_speed_rpm": d.screw_rpm * d.reduction,
        "inertia_kg_m2": inertia,
        "steady_torque_nm": steady_nm,
        "motor_torque_nm": inertia * acceleration / arm * d.reduction + steady_nm,
    }


def _ratings(d: FeedDesign, axial_n: float, radial_n: float) -> dict[str, float]:
    bearing_n = axial_n if d.bearing_load_n is None else d.bearing_load_n
    guide_n = d.guide_load_n
    if guide_n is None:
        guide_n = (d.moving_mass_kg * GRAVITY + radial_n) / d.guides
    turns_h = 60 * d.screw_rpm
    return {
        "required_nut_rating_kn": fatigue.ball_rating(axial_n, turns_h * d.life_h) / 1000,
        "required_bearing_rating_kn": fatigue.ball_rating(bearing_n, turns_h * d.bearing_life_h)
        / 1000,
        "bearing_set_rating_kn": fatigue.set_rating(d.bearing_rating_kn, d.bearings),
        "required_guide_rating_kn": fatigue.roller_rating(guide_n, 1000 * d.guide_life_km) / 1000,
    }


def _heat(d: FeedDesign) -> dict[str, float]:
    """Each part's heat is its torque times the screw's speed."""
    (diameter, length), rad_s, rise = d.shaft_m, d.screw_rpm * RPM, d.screw_c - d.air_c
    bearing_w = heat.bearing_torque(d.bearing_torque_nm, d.screw_rpm) * rad_s
    support_w = heat.bearing_torque(d.support_torque_nm, d.screw_rpm) * rad_s
    air_w_k, bore = heat.air_conductance(diameter, length, rise), _bore(d)
    water_w_k = heat.wall_conductance(*bore)
    return {
        "nut_heat_w": d.nut_torque_nm * rad_s,
        "bearing_heat_w": bearing_w,
        "support_heat_w": support_w,
        "total_heat_w": d.nut_torque_nm * rad_s + d.bearings * bearing_w + support_w,
        "air_nusselt": heat.air_nusselt(diameter, rise),
        "air_transfer_w_m2_k": air_w_k / (math.pi * diameter * length),
        "air_loss_w": air_w_k * rise,
        "time_constant_h": heat.capacity(diameter, length) / air_w_k / 3600,
        "growth_mm": 1000 * length * heat.GROWTH_PER_K * rise,
        "water_reynolds": heat.water_reynolds(bore[0], bore[2]),
        "water_nusselt": heat.water_nusselt(*bore),
        "water_transfer_w_m2_k": water_w_k / (math.pi * bore[0] * length),
        "water_cooling_w": water_w_k * (d.screw_c - d.coolant_c),
    }


def _bore(d: FeedDesign) -> tuple[float, float, float]:
    return d.bore_mm / 1000, d.shaft_m[1], d.flow_l_min / 60_000


def _warm_up(d: FeedDesign, hours: Array, into_w: float, water_w_k: float) -> Array:
    """Return the growth of a screw that runs at full speed, evenly warm."""
    capacity_w_k = heat.capacity(*d.shaft_m) / (3600 * float(hours[1]))
    rises = [0.0]
    for _ in hours[1:]:
        gained_w = capacity_w_k * rises[-1] + into_w + water_w_k * (d.coolant_c - d.air_c)
        rises.append(
            gained_w / (capacity_w_k + heat.air_conductance(*d.shaft_m, rises[-1]) + water_w_k)
        )
    return np.array([1000 * d.shaft_m[1] * heat.GROWTH_PER_K * rise for rise in rises])
