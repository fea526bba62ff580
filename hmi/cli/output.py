"""Printing, for people and for programs."""

import contextlib
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich.console import Console
from rich.table import Table

from hmi.console import say
from runtime.base.errors import InputError

NOT_AVAILABLE = "not available"

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Plot = Annotated[Path | None, typer.Option(help="Draw it into this .png, .svg or .pdf file.")]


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
        table.add_row(*map(spell, row))
    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 120)
    with console.capture() as captured:
        console.print(title, style="bold")
        console.print(table)
    say("\n".join(line.rstrip() for line in captured.get().splitlines()) + "\n")


def spell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Check the path.") from None
