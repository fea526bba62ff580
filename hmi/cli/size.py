"""`mekik size`: a command for each design calculation."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from hmi.cli.support.options import Json, Plot
from hmi.console import print_json, print_table
from hmi.design.catalogue import CALCULATIONS, inputs_of

size = typer.Typer(help="Design calculations.", no_args_is_help=True)


def _command(calculation: str) -> Callable[..., None]:
    def command(plot: Plot = None, as_json: Json = False, **flags: Any) -> None:
        report = CALCULATIONS[calculation](**flags)
        if plot:
            from hmi.cli.support import plots  # slow to import

            plots.charts(report.charts, plot)
        if as_json:
            print_json(report.results)
            return
        single = (item for item in report.results.items() if not isinstance(item[1], list | dict))
        print_table(report.title, ["", ""], single)
        for table in report.tables:
            print_table(table.title, table.columns, table.rows)

    flags = [
        inspect.Parameter(
            name,
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            default=default,
            annotation=Annotated[value_type, typer.Option(help=text)],
        )
        for name, value_type, default, text in inputs_of(calculation)
    ]
    *own, _ = inspect.signature(command).parameters.values()
    command.__signature__ = inspect.Signature([*flags, *own])  # type: ignore[attr-defined]
    return command


for _name, _function in CALCULATIONS.items():
    size.command(_name, help=_function.__doc__)(_command(_name))
