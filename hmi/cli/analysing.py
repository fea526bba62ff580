"""`mekik size` and `backlash`."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from hmi.cli.output import Json, Plot, print_json, print_table
from machines.shuttle.settings import Motor
from machines.shuttle.sizing import CrankDesign, size_crank
from machines.worm_axis import measurement
from machines.worm_axis.config import Gear
from machines.worm_axis.sizing import size_worm
from runtime.columns import read_columns
from runtime.errors import InputError
from runtime.settings import validate_flags

size = typer.Typer(help="Design calculations.", no_args_is_help=True)

_GEAR = Gear.model_validate({})
_CRANK = CrankDesign.model_validate({})
_MOTOR = Motor.model_validate({})


@size.command()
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
    _report("Worm pair", results, as_json)


@size.command()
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
    _report("Crank lift", lift.results, as_json)


def backlash(
    file: Annotated[
        Path, typer.Argument(help="CSV of requested_deg,actual_deg or of motor_deg,output_counts.")
    ],
    ratio: Annotated[float | None, typer.Option(help="motor_deg for a degree of output.")] = None,
    counts_per_turn: Annotated[int | None, typer.Option(help="Of the output encoder.")] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Analyse a backlash measurement."""
    for flag, value in (("--ratio", ratio), ("--counts-per-turn", counts_per_turn)):
        if value is not None and not (1e-6 < value < 1e12 and math.isfinite(value)):
            raise InputError(f"{flag} is {value}. Give a number above 0.")
    columns = read_columns(file, (measurement.MOVES, measurement.COUNTS))
    if tuple(columns.values) == measurement.MOVES:
        analysis = measurement.analyse_moves(columns)
    elif ratio is None or counts_per_turn is None:
        raise InputError(f"{file}: holds raw counts. Give --ratio and --counts-per-turn.")
    else:
        analysis = measurement.analyse_counts(columns, ratio, counts_per_turn)
    if plot:
        from hmi.cli import plots  # slow to import

        plots.measurement(analysis, file.name, plot)
    _report(str(file), analysis.results, as_json)


def _report(title: str, results: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(results)
    else:
        print_table(title, ["", ""], results.items())
