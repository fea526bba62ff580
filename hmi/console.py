"""Printing for people and for programs, to the terminal or to systemd's journal."""

import contextlib
import sys
from collections.abc import Iterable, Mapping, Sequence

import msgspec
from rich.console import Console
from rich.table import Table

from runtime.process.systemd import is_journal, with_priority

NOT_AVAILABLE = "not available"


def say(text: str, *, error: bool = False) -> None:
    # A terminal that has gone must not keep a running machine from shutting down in order.
    with contextlib.suppress(OSError):
        if error and is_journal(sys.stderr):
            text = with_priority(text, "ERROR")
        print(text, file=sys.stderr if error else sys.stdout, flush=True)


def print_json(value: object) -> None:
    say(msgspec.json.format(msgspec.json.encode(value)).decode())


def print_results(title: str, results: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        print_json(results)
    else:
        print_table(title, ["", ""], results.items())


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    table = Table(box=None, header_style="dim", show_header=any(headings), padding=(0, 0, 0, 2))
    for number, heading in enumerate(headings):
        table.add_column(heading, no_wrap=number == 0, overflow="fold")
    for row in rows:
        table.add_row(*map(format_value, row))
    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 120)
    with console.capture() as captured:
        console.print(title, style="bold")
        console.print(table)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()) + "\n")


def format_value(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)
