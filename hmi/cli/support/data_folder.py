"""Finding the data folder that `mekik user` and `mekik trust` are to change."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from hmi.access import files
from hmi.cli.support.options import Json
from hmi.console import say
from runtime.base.errors import InputError
from runtime.records.database import FILE_NAME

DataDir = Annotated[
    Path | None,
    typer.Option(
        envvar="MEKIK_DATA_DIR",
        help="The data folder. By default, the only one in the current folder.",
    ),
]


def list_by_default(group: typer.Typer, listing: Callable[[Path | None, bool], None]) -> None:
    """Make the group alone run `listing`, and let flags before a subcommand count for that."""

    @group.callback(invoke_without_command=True)
    def _alone(context: typer.Context, data_dir: DataDir = None, as_json: Json = False) -> None:
        if name := context.invoked_subcommand:
            context.default_map = {name: {"data_dir": data_dir, "as_json": as_json}}
        else:
            listing(data_dir, as_json)


@contextlib.contextmanager
def access_folder(data_dir: Path | None, *, may_be_new: bool = False) -> Iterator[Path]:
    try:
        if data_dir is None:
            data_dir = _only_data_folder()
        elif not _is_data_folder(data_dir):
            if not may_be_new or (data_dir.exists() and any(data_dir.iterdir())):
                raise InputError(f"{data_dir}: is not a data folder. Check --data-dir.")
            yield data_dir / files.FOLDER
            say(f"{data_dir} is a new data folder. Check that it is the one that mekik will use.")
            return
        yield data_dir / files.FOLDER
    except OSError as error:
        raise InputError(
            f"{error.filename or data_dir}: cannot be used ({error.strerror}). "
            "Check --data-dir, and that this account may write there."
        ) from None


def _only_data_folder() -> Path:
    if _is_data_folder(Path()):
        return Path()
    found = sorted(path for path in Path().glob("*-data") if _is_data_folder(path))
    if not found:
        raise InputError(
            "There is no data folder here. Start `mekik run` first, or give --data-dir."
        )
    if len(found) > 1:
        raise InputError(f"Choose one of {', '.join(map(str, found))} with --data-dir.")
    return found[0]


def _is_data_folder(path: Path) -> bool:
    return (path / files.FOLDER).is_dir() or (path / FILE_NAME).exists()
