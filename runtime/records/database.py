"""Opening the database in the data folder. Its format version is SQLite's `user_version`."""

import contextlib
import sqlite3
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from runtime.base.errors import InputError
from runtime.records.schema import MIGRATIONS

FILE_NAME = "mekik.db"
TROUBLE = (sqlite3.Error, OSError)
"""What a full, read-only or failing disk raises."""

_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_PATIENCE_S = 2.0


def connect(folder: Path | None) -> sqlite3.Connection:
    """Open it for writing, in the newest format. Without a folder it lives in memory.

    The connection may be used from any thread, by one at a time.
    """
    path = folder / FILE_NAME if folder else ":memory:"
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    connection = sqlite3.connect(
        path, timeout=_PATIENCE_S, isolation_level=None, check_same_thread=False
    )
    try:
        version = _version(connection, str(path))
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")  # what is acknowledged survives a power cut
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            connection.executescript(
                f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT"
            )
    except BaseException:
        connection.close()
        raise
    return connection


@contextlib.contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection]:
    """Open it without changing it. That also works on a disk that is full or read-only."""
    path = folder / FILE_NAME
    for alone in (False, True):  # without a file for the log's index, it keeps that in memory
        uri = f"{path.absolute().as_uri()}?mode=ro{'&vfs=unix-none' * alone}"
        with contextlib.closing(sqlite3.connect(uri, timeout=_PATIENCE_S, uri=True)) as connection:
            try:
                if alone:
                    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
                _version(connection, str(path))
            except sqlite3.OperationalError:
                if alone:
                    raise
                continue
            yield connection
            return


@contextlib.contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def check(connection: sqlite3.Connection) -> None:
    """Read all of it, and raise what `is_damage` knows if it is not sound."""
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise _damage(verdict.splitlines()[-1])


def is_damage(error: Exception) -> bool:
    if isinstance(error, UnicodeDecodeError):  # SQLite's message quotes a damaged schema
        return True
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED


def set_aside(folder: Path) -> str:
    """Rename a damaged database together with its log, and say so."""
    name = f"damaged-{datetime.now(UTC):%Y%m%dT%H%M%S.%fZ}.db"
    for ending in ("-wal", "-shm", ""):
        with contextlib.suppress(FileNotFoundError):
            (folder / (FILE_NAME + ending)).rename(folder / (name + ending))
    return f"{folder / FILE_NAME} was damaged; it is kept as {name}, and a new one is begun"


def back_up(folder: Path, target: Path) -> None:
    """Copy one moment of it, while mekik may be writing."""
    source, partial = folder / FILE_NAME, target.parent / f".{target.name}.part"
    if not source.is_file():
        raise InputError(f"{folder}: has no {FILE_NAME}. Give a plant's data folder.")
    if target.exists():
        raise InputError(f"{target}: exists. Remove it, or give another name.")
    try:
        with reading(folder) as original, contextlib.closing(sqlite3.connect(partial)) as copy:
            original.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")  # so that it is one file
            check(copy)
        partial.replace(target)
    except (*TROUBLE, UnicodeDecodeError) as error:
        with contextlib.suppress(OSError):
            partial.unlink()
        what = f"{source}: is damaged" if is_damage(error) else f"{target}: cannot be written"
        raise InputError(f"{what} ({error}). Check the path and the disk.") from None


def _version(connection: sqlite3.Connection, source: str) -> int:
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    if version > len(MIGRATIONS):
        raise InputError(
            f"{source}: has format {version}, but this mekik reads up to {len(MIGRATIONS)}. "
            "Upgrade mekik, or give another --data-dir."
        )
    if version < 0:
        raise _damage(f"its format is {version}")
    return int(version)


def _damage(reason: str) -> sqlite3.DatabaseError:
    error = sqlite3.DatabaseError(reason)
    error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
    return error
