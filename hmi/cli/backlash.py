"""`mekik backlash`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from hmi.cli.support.options import Json, Plot, writing
from hmi.console import print_results, say
from machines.machining_centre import positioning
from machines.worm_axis import measurement
from runtime.base.columns import Columns, read_columns
from runtime.base.errors import InputError

_FORMS = (
    "A CSV file with the columns requested_deg,actual_deg, or motor_deg,output_counts, or "
    "those of a positioning run, such as target_mm,direction,actual_mm."
)


def backlash(
    file: Annotated[Path, typer.Argument(help=_FORMS)],
    ratio: Annotated[float | None, typer.Option(help="The gear ratio, motor to output.")] = None,
    counts_per_turn: Annotated[
        int | None, typer.Option(help="The output encoder's counts per turn.")
    ] = None,
    table: Annotated[
        Path | None, typer.Option(help="Write a positioning run's compensation table here.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Analyse a backlash measurement, or a bidirectional positioning run."""
    for flag, value in (("--ratio", ratio), ("--counts-per-turn", counts_per_turn)):
        if value is not None and not (1e-6 < value < 1e12 and math.isfinite(value)):
            raise InputError(f"{flag} is {value}. Give a number above 0.")
    columns = read_columns(file, (measurement.MOVES, measurement.COUNTS, *positioning.FORMS))
    form = tuple(columns.values)
    if form in positioning.FORMS:
        _report_run(columns, file, table, plot, as_json)
        return
    if table:
        raise InputError(f"{file}: is no positioning run, so it gives no table. Remove --table.")
    if form == measurement.MOVES:
        analysis = measurement.analyse_moves(columns)
    elif ratio is None or counts_per_turn is None:
        raise InputError(f"{file}: holds raw counts. Give --ratio and --counts-per-turn.")
    else:
        analysis = measurement.analyse_counts(columns, ratio, counts_per_turn)
    if plot:
        from hmi.cli.support import plots  # slow to import

        plots.measurement(analysis, file.name, plot)
    print_results(str(file), analysis.results, as_json)


def _report_run(
    columns: Columns, file: Path, table: Path | None, plot: Path | None, as_json: bool
) -> None:
    run = positioning.analyse_run(columns)
    if plot:
        from hmi.cli.support import plots  # slow to import

        plots.positioning(run, file.name, plot)
    if table:
        with writing(table):
            if table.exists():
                raise InputError(f"{table}: exists. Remove it, or give another name.")
            table.write_text(run.table.text())
        for warning in run.table.outliers(str(table)):
            say(f"Warning: {warning}", error=True)
    print_results(str(file), run.results, as_json)
