"""The `mekik` command."""

import io
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from hmi.cli.backlash import backlash
from hmi.cli.backup import backup
from hmi.cli.bench import bench
from hmi.cli.call import call
from hmi.cli.check import check
from hmi.cli.commission import commission
from hmi.cli.demo import demo
from hmi.cli.describe import describe
from hmi.cli.identify import identify
from hmi.cli.init import init
from hmi.cli.replay import replay
from hmi.cli.run import run
from hmi.cli.scan import scan
from hmi.cli.simulate import simulate
from hmi.cli.size import size
from hmi.cli.status import status
from hmi.cli.trust import trust
from hmi.cli.twin import twin
from hmi.cli.user import user
from hmi.console import say
from runtime.base.errors import InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _command in (
    demo,
    init,
    check,
    scan,
    commission,
    identify,
    run,
    twin,
    simulate,
    describe,
    status,
    backlash,
    replay,
    backup,
    bench,
):
    app.command()(_command)
app.command(context_settings={"ignore_unknown_options": True})(call)  # -30 is no option
app.add_typer(size, name="size")
app.add_typer(user, name="user")
app.add_typer(trust, name="trust")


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
