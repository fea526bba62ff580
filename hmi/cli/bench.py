"""`mekik bench`. It loads the benchmarks only when it is given."""

import logging
import signal
import sys
from typing import Annotated

import typer

from hmi.cli.support.options import Json
from hmi.console import print_json, say
from runtime.base.errors import Failed, InputError, Refused


def bench(
    quick: Annotated[
        bool, typer.Option("--quick", help="Give rough figures, in half a minute.")
    ] = False,
    soak_minutes: Annotated[
        float | None,
        typer.Option(help="Watch the processes' memory for this long, instead of timing."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Measure how well this computer keeps time, and which cycle it can hold. It uses no bus.

    It takes about four minutes. Lateness is compared only with cyclictest and real-time rights.
    """
    if sys.platform != "linux":
        raise InputError("mekik bench needs Linux.")
    if soak_minutes is not None and quick:
        raise InputError("--soak-minutes and --quick are different runs. Give one of them.")
    if soak_minutes is not None and not 0.1 <= soak_minutes <= 10_000:
        raise InputError(f"--soak-minutes is {soak_minutes}. Give 0.1 to 10000.")
    from asyncua.ua import UaError

    from hmi.bench import report, tables
    from hmi.opcua.connecting import Unreachable

    logging.disable(logging.WARNING)  # asyncua tells of each timeout that a server revises
    signal.signal(signal.SIGTERM, lambda *_: signal.raise_signal(signal.SIGINT))  # tidies up too

    def tell(what: str) -> None:
        print(f"Measuring {what}.", file=sys.stderr)

    try:
        if soak_minutes:
            tell(f"memory for {soak_minutes:g} minutes")
            (print_json if as_json else tables.print_soak)(report.soak(soak_minutes))
        else:
            found = report.measure(report.QUICK if quick else report.FULL, tell)
            (print_json if as_json else tables.print_report)(found)
    except* (Failed, Refused, Unreachable, OSError, UaError) as failures:
        say(f"The benchmark could not go on: {failures.exceptions[0]!r}", error=True)
        raise typer.Exit(1) from None
