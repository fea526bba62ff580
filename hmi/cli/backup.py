"""`mekik backup`."""

from pathlib import Path
from typing import Annotated

import typer

from hmi.console import say
from runtime.records.database import back_up


def backup(
    data_dir: Annotated[Path, typer.Argument(help="A data folder, such as plant-data.")],
    file: Annotated[Path, typer.Argument(help="The copy to make.")],
) -> None:
    """Copy the database, also while mekik is running."""
    back_up(data_dir, file)
    say(f"{file} is written. To go back to it, make it the mekik.db of an empty data folder.")
