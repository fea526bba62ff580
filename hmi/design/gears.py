"""The worm pair and the crank lift."""

import math
from collections.abc import Mapping
from typing import Annotated

import numpy as np

from hmi.charts import Chart, line, over_time
from hmi.design.report import Report
from machines.shuttle.settings import Motor
from machines.shuttle.sizing import CrankDesign, size_crank
from machines.worm_axis import model
from machines.worm_axis.config import Gear
from machines.worm_axis.sizing import size_worm
from runtime.base.errors import InputError
from runtime.base.settings import validate_flags

_GEAR = Gear.model_validate({})
_CRANK = CrankDesign.model_validate({})
_MOTOR = Motor.model_validate({})


def worm(
    module_mm: Annotated[float, "The worm's axial module."] = _GEAR.module_mm,
    starts: Annotated[int, "The worm's number of starts."] = _GEAR.starts,
    teeth: Annotated[int, "The wheel's number of teeth."] = _GEAR.teeth,
    worm_pitch_diameter_mm: Annotated[
        float | None, "By default 13.9 modules, as in the example."
    ] = None,
    wheel_pitch_diameter_mm: Annotated[
        float | None, "By default the module times the teeth."
    ] = None,
    friction: Annotated[float, "The mesh's friction coefficient."] = _GEAR.friction,
    pressure_angle_deg: float = _GEAR.pressure_angle_deg,
) -> Report:
    """A worm pair's geometry, efficiency and self-locking."""
    if worm_pitch_diameter_mm is None:
        worm_pitch_diameter_mm = module_mm * _GEAR.worm_pitch_diameter_mm / _GEAR.module_mm
    if wheel_pitch_diameter_mm is None:
        wheel_pitch_diameter_mm = module_mm * max(0, min(teeth, 10**6))  # Gear checks the teeth
    gear = validate_flags(
        Gear,
        module_mm=module_mm,
        starts=starts,
        teeth=teeth,
        worm_pitch_diameter_mm=worm_pitch_diameter_mm,
        wheel_pitch_diameter_mm=wheel_pitch_diameter_mm,
        friction=friction,
        pressure_angle_deg=pressure_angle_deg,
    )
    results = size_worm(gear)
    return Report("Worm pair", results, _worm_charts(results))


def _worm_charts(results: Mapping[str, float]) -> list[Chart]:
    friction_deg, leads_deg = results["friction_angle_deg"], np.linspace(0.5, 45, 200)
    leads, friction = np.radians(leads_deg), math.radians(friction_deg)
    efficiencies = [
        line("worm drives", leads_deg, (model.efficiency(lead, friction) for lead in leads)),
        line(
            "wheel drives",
            leads_deg,
            (max(0, model.back_efficiency(lead, friction)) for lead in leads),
        ),
        line("self-locking up to here", 2 * [friction_deg], (0, 1), "dashed"),
        line("this pair", [results["lead_angle_deg"]], [results["efficiency"]], "points"),
    ]
    removed = line("", (0, 0.1), (0, 0.1 * results["backlash_per_adjustment_deg_mm"]))
    return [
        Chart("lead angle (°)", "efficiency", efficiencies),
        Chart("centre distance closed (mm)", "backlash removed (°)", [removed]),
    ]


def crank(
    load_kg: Annotated[float, "The load on the table, over the whole stroke."] = 1500,
    crank_mm: float = _CRANK.crank_mm,
    sweep_deg: float = _CRANK.sweep_deg,
    rod_mm: float = _CRANK.rod_mm,
    rocker_mm: float = _CRANK.rocker_mm,
    arm_mm: Annotated[float, "The rocker's length, pivot to table."] = _CRANK.arm_mm,
    pivot_x_mm: Annotated[float, "The crank pivot's x, from the rocker's."] = _CRANK.pivot_x_mm,
    pivot_y_mm: float = _CRANK.pivot_y_mm,
    ratio: Annotated[float, "Motor turns per crank turn."] = _CRANK.ratio,
    rated_torque_nm: Annotated[float, "The motor's rated torque."] = _MOTOR.rated_torque_nm,
    stall_torque_nm: Annotated[
        float, "The stall torque: M = this - slope ω."
    ] = _MOTOR.stall_torque_nm,
    slope_nm_s: float = _MOTOR.slope_nm_s,
    inertia_kg_m2: Annotated[float, "The inertia at the motor."] = _MOTOR.inertia_kg_m2,
) -> Report:
    """A crank lift's stroke, torque and lifting time."""
    if not 0 <= load_kg <= 1e5:
        raise InputError(f"--load-kg is {load_kg:g}. Give 0 to 100000.")
    linkage = validate_flags(
        CrankDesign,
        crank_mm=crank_mm,
        sweep_deg=sweep_deg,
        rod_mm=rod_mm,
        rocker_mm=rocker_mm,
        arm_mm=arm_mm,
        pivot_x_mm=pivot_x_mm,
        pivot_y_mm=pivot_y_mm,
        ratio=ratio,
    )
    motor = validate_flags(
        Motor,
        rated_torque_nm=rated_torque_nm,
        stall_torque_nm=stall_torque_nm,
        slope_nm_s=slope_nm_s,
        inertia_kg_m2=inertia_kg_m2,
    )
    lift = size_crank(linkage, motor, load_kg)
    return Report("Crank lift", lift.results, over_time(lift.time_s, lift.curves))
