"""`mekik init`."""

from pathlib import Path
from typing import Annotated

import typer

from hmi.cli.support.plant_text import PlantText
from hmi.console import say
from runtime.base.errors import InputError
from runtime.base.files import MAX_TOML_BYTES, read_text
from runtime.base.settings import Attachment, show
from runtime.commissioning.draft import DATA_SHEET
from runtime.commissioning.fitting import fit
from runtime.devices.settings import WAIVERS
from runtime.fieldbus.eds import DeviceFile
from runtime.machine.kinds import find_example
from runtime.machine.plant import read_plant

_HEAD = f"""\
# This example has been fitted to your devices' files. A value marked {DATA_SHEET} is only a
# placeholder with which the twin runs: take it from the data sheet before a real machine moves.
# A waiver stands as a comment, with its RISK. Make it a key only if you accept that risk.
#
"""


def init(
    example: Annotated[str, typer.Argument(help="An example, such as worm_axis.")],
    eds: Annotated[
        list[str] | None,
        typer.Option(help="A device's file: drive=FILE, encoder=FILE, io=FILE, or KEY=FILE."),
    ] = None,
) -> None:
    """Print an example's commented plant file, fitted to your devices' EDS or DCF files."""
    path = find_example(example).plant
    if not eds:
        typer.echo(path.read_bytes(), nl=False)
        return
    draft, lacks = fit(read_plant(path), _read_files(eds))
    text, waivers = PlantText(path.read_text("utf-8")), []
    for key, change in draft.changes.items():
        name = key.rpartition(".")[2]
        value = change.value["path"] if name == "eds_file" else change.value
        text.set(key, value, change.note, as_comment=name in WAIVERS)
        waivers += [key] * (name in WAIVERS)
    for key, lack in ((key, lack) for key, some in lacks.items() for lack in some):
        text.remark(f"machines.{draft.machine}.{key}", f"REFUSED: it {lack}.")
        say(f"{draft.machine}.{key} cannot do its job: it {lack}.", error=True)
    for key in waivers:
        say(f"It runs only with the waiver {key}, which stands as a comment.", error=True)
    typer.echo(f"{_HEAD}{text}".encode(), nl=False)
    raise typer.Exit(any(lacks.values()))


def _read_files(assignments: list[str]) -> dict[str, Attachment]:
    files: dict[str, Attachment] = {}
    for assignment in assignments:
        name, _, given = assignment.partition("=")
        if not given or not given.isprintable():
            raise InputError(f"--eds is {show(assignment)}. Give it as drive=FILE.")
        if name in files:
            raise InputError(f"--eds names {show(name)} twice. Give each device one file.")
        path = Path(given).expanduser().absolute()  # the plant file may be saved anywhere
        files[name] = Attachment(path=str(path), text=read_text(path, MAX_TOML_BYTES))
        DeviceFile(files[name], node_id=1)
    return files
