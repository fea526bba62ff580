"""The `mekik` command."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from hmi.cli import (
    clients,
    commissioning,
    describing,
    initialising,
    measuring,
    plants,
    records,
    running,
    scanning,
    sizing,
    trusting,
    users,
)
from hmi.cli.bench import bench
from hmi.console import say
from runtime.base.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    running.demo,
    initialising.init,
    plants.check,
    scanning.scan,
    commissioning.commission,
    commissioning.identify,
    running.run,
    running.twin,
    plants.simulate,
    describing.describe,
    clients.status,
    measuring.backlash,
    records.replay,
    records.backup,
    bench,
):
    app.command()(_command)
app.command(context_settings={"ignore_unknown_options": True})(clients.call)  # -30 is no option
app.add_typer(sizing.size, name="size")
app.add_typer(users.user, name="user")
app.add_typer(trusting.trust, name="trust")


def _print_version(wanted: bool) -> None:
    if wanted:
        say(f"mekik {version('mekik')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Run lifting and positioning machines over CANopen.

    Exit status: 0 fine, 1 a check failed, 2 bad input.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # its locale may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except InputError as error:
        say(str(error), error=True)
        sys.exit(2)
