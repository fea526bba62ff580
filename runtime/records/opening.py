"""What is done with the data folder before the processes start."""

import contextlib
import secrets
import sqlite3
from pathlib import Path

import msgspec

from runtime.base.errors import InputError
from runtime.machine.messages import Learned
from runtime.records import database
from runtime.records.calendar import Calendar, wall_clock
from runtime.records.store import Moment, Store


class Run(msgspec.Struct, frozen=True):
    """What stays the same when the service process is restarted."""

    number: int
    data_dir: str
    simulated: bool
    calendar: Calendar
    damage: str
    unreadable: str
    """Why the database could not be read. Then it must not be written either."""

    @property
    def folder(self) -> Path:
        return Path(self.data_dir)


def open_folder(folder: Path, *, simulated: bool) -> tuple[Run, list[Learned]]:
    """A disk that fails is no reason not to start: the service process will raise the alarm."""
    learned: list[Learned] = []
    last_written, damage, unreadable = None, "", ""
    try:
        try:
            if (folder / database.FILE_NAME).exists():
                learned, last_written = _read(folder, simulated)
        except (sqlite3.Error, ValueError) as error:
            if not (isinstance(error, ValueError) or database.is_damage(error)):
                raise
            damage = database.set_aside(folder)
    except database.TROUBLE as error:
        unreadable = f"it could not be read at the start ({error}); mend that, and restart"
    calendar = Calendar.after(last_written)
    return Run(secrets.randbits(31), str(folder), simulated, calendar, damage, unreadable), learned


def _read(folder: Path, simulated: bool) -> tuple[list[Learned], Moment | None]:
    with database.reading(folder) as connection:
        database.check(connection)
        if not connection.execute("SELECT count(*) FROM sqlite_schema").fetchone()[0]:
            return [], None
    with contextlib.suppress(*database.TROUBLE):
        database.connect(folder).close()  # to migrate it
    with database.reading(folder) as connection:
        store = Store(connection)
        was_simulated, last_written = store.opened() or (simulated, None)
        if was_simulated != simulated:
            sort = "a twin" if was_simulated else "real machines"
            raise InputError(f"{folder}: holds the history of {sort}. Give another --data-dir.")
        return store.learned(wall_clock()), last_written
