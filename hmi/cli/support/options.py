"""The options that several commands take."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from runtime.base.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Plot = Annotated[Path | None, typer.Option(help="Draw a plot into this .png, .svg or .pdf file.")]
OpcUaPort = Annotated[
    int, typer.Option(min=0, max=65535, help="The server's port. 0 takes any free port.")
]
HttpPort = OpcUaPort


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a file that an option names, and that cannot be written, as bad input."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Check the path.") from None
