"""The database in the data folder. Its format version is SQLite's `user_version`."""

import json
import sqlite3
from datetime import UTC, datetime
from pathlib import Path

from runtime.errors import InputError
from runtime.machine.messages import Learned

FILE_NAME = "mekik.db"

_MIGRATIONS = (
    """CREATE TABLE learned (
        machine TEXT NOT NULL,
        identity TEXT NOT NULL,
        content TEXT NOT NULL,
        saved_at REAL NOT NULL,
        PRIMARY KEY (machine, identity)
    )""",
)
"""The format is the number of these that have been applied. Only ever add to the end."""


class Database:
    """It may be used from any thread, by one at a time."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / FILE_NAME
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._connection = sqlite3.connect(
                self._path, isolation_level=None, check_same_thread=False
            )
        except (OSError, sqlite3.Error) as error:
            raise self._unusable(error) from None
        try:
            self._migrate()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    def learned(self) -> list[Learned]:
        try:
            rows = self._connection.execute(
                "SELECT machine, identity, content, max(0.0, ? - saved_at) FROM learned", [_now()]
            )
            return [
                Learned(machine, identity, json.loads(text), age_s)
                for machine, identity, text, age_s in rows
            ]
        except (sqlite3.Error, ValueError) as error:
            raise self._unusable(error) from None

    def keep(self, learned: Learned) -> None:
        """Store it beside what was learned on other hardware under the same name."""
        row = learned.machine, learned.identity, json.dumps(learned.values), _now()
        self._connection.execute("INSERT OR REPLACE INTO learned VALUES (?, ?, ?, ?)", row)

    def _migrate(self) -> None:
        execute = self._connection.execute
        try:
            (version,) = execute("PRAGMA user_version").fetchone()
            if version > len(_MIGRATIONS):
                raise InputError(
                    f"{self._path}: has format {version}, but this mekik reads up to "
                    f"{len(_MIGRATIONS)}. Upgrade mekik, or give another --data-dir."
                )
            execute("PRAGMA journal_mode = WAL")
            for number, statement in enumerate(_MIGRATIONS[version:], version + 1):
                execute("BEGIN IMMEDIATE")
                execute(statement)
                execute(f"PRAGMA user_version = {number}")
                execute("COMMIT")
        except sqlite3.Error as error:
            raise self._unusable(error) from None

    def _unusable(self, error: Exception) -> InputError:
        return InputError(
            f"{self._path}: cannot be used ({error}). Check the folder and its rights, "
            "or give another --data-dir."
        )


def _now() -> float:
    return datetime.now(UTC).timestamp()
