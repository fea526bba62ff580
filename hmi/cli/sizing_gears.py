"""`mekik size worm` and `size crank`."""

from typing import Annotated

import typer

from hmi.cli.output import Json, Plot, print_results
from machines.shuttle.settings import Motor
from machines.shuttle.sizing import CrankDesign, size_crank
from machines.worm_axis.config import Gear
from machines.worm_axis.sizing import size_worm
from runtime.errors import InputError
from runtime.settings import validate_flags

_GEAR = Gear.model_validate({})
_CRANK = CrankDesign.model_validate({})
_MOTOR = Motor.model_validate({})


def worm(
    module_mm: Annotated[float, typer.Option(help="Axial module.")] = _GEAR.module_mm,
    starts: Annotated[int, typer.Option(help="Of the worm.")] = _GEAR.starts,
    teeth: Annotated[int, typer.Option(help="Of the wheel.")] = _GEAR.teeth,
    worm_pitch_diameter_mm: Annotated[
        float | None, typer.Option(help="By default 13.9 modules, as in the example.")
    ] = None,
    wheel_pitch_diameter_mm: Annotated[
        float | None, typer.Option(help="By default the module times the teeth.")
    ] = None,
    friction: Annotated[float, typer.Option(help="Coefficient in the mesh.")] = _GEAR.friction,
    pressure_angle_deg: float = _GEAR.pressure_angle_deg,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """A worm pair's geometry, efficiency and self-locking."""
    if worm_pitch_diameter_mm is None:
        worm_pitch_diameter_mm = module_mm * _GEAR.worm_pitch_diameter_mm / _GEAR.module_mm
    if wheel_pitch_diameter_mm is None:
        wheel_pitch_diameter_mm = module_mm * teeth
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
    if plot:
        from hmi.cli import plots  # slow to import

        plots.worm_pair(results, plot)
    print_results("Worm pair", results, as_json)


def crank(
    load_kg: Annotated[float, typer.Option(help="On the table, over the whole stroke.")] = 1500,
    crank_mm: float = _CRANK.crank_mm,
    sweep_deg: float = _CRANK.sweep_deg,
    rod_mm: float = _CRANK.rod_mm,
    rocker_mm: float = _CRANK.rocker_mm,
    arm_mm: Annotated[float, typer.Option(help="Of the rocker, to the table.")] = _CRANK.arm_mm,
    pivot_x_mm: Annotated[
        float, typer.Option(help="The crank's, from the rocker's.")
    ] = _CRANK.pivot_x_mm,
    pivot_y_mm: float = _CRANK.pivot_y_mm,
    ratio: Annotated[float, typer.Option(help="Motor turns for a crank turn.")] = _CRANK.ratio,
    rated_torque_nm: Annotated[float, typer.Option(help="Of the motor.")] = _MOTOR.rated_torque_nm,
    stall_torque_nm: Annotated[
        float, typer.Option(help="M = this - slope ω.")
    ] = _MOTOR.stall_torque_nm,
    slope_nm_s: float = _MOTOR.slope_nm_s,
    inertia_kg_m2: Annotated[float, typer.Option(help="At the motor.")] = _MOTOR.inertia_kg_m2,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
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
    if plot:
        from hmi.cli import plots  # slow to import

        plots.over_time(lift.time_s, lift.curves, plot)
    print_results("Crank lift", lift.results, as_json)
