"""The folder `access` in the data folder. It is apart from the database, which may be set aside."""

import contextlib
import fcntl
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

FOLDER = "access"


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(0o700, exist_ok=True)
        _give_to_owner(folder)


def write_whole(path: Path, content: bytes, mode: int = 0o600) -> None:
    """A reader, or a start after a power cut, finds the old content or the new."""
    make_folder(path.parent)
    descriptor, name = tempfile.mkstemp(prefix=".", suffix=".part", dir=path.parent)
    partial = Path(name)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.chmod(mode)
        _give_to_owner(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    with _opened(path.parent) as folder:
        os.fsync(folder)


@contextlib.contextmanager
def changing(folder: Path) -> Iterator[None]:
    """Keep two commands from each undoing the other's change."""
    make_folder(folder)
    with _opened(folder) as descriptor:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextlib.contextmanager
def _opened(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _give_to_owner(path: Path) -> None:
    """What `sudo mekik user` writes must stay readable for the account that mekik runs as."""
    if os.geteuid() == 0:
        owner = path.parent.stat()
        os.chown(path, owner.st_uid, owner.st_gid)
