"""Samples of the slow signals, and reading those and the wear readings back by their time."""

import sqlite3
from collections.abc import Mapping
from typing import NamedTuple

from runtime.machine.declaration import Declaration, Value
from runtime.records.remaining_life import DAY_S

SAMPLE_EVERY_S = 60.0
_KEPT_S = 31 * DAY_S
_REPEAT_S = 3600.0

Point = tuple[float, float | None]
"""A time by the wall clock, and the value then, if it was good."""


class Series(NamedTuple):
    machine: str
    signal: str
    wear: bool

    def between(
        self, connection: sqlite3.Connection, start: float, end: float, most: int
    ) -> list[Point]:
        """Return the first points on the way from `start` to `end`, which may lead backwards."""
        table, column = ("readings", "part") if self.wear else ("samples", "signal")
        return connection.execute(
            f"SELECT at, value FROM {table} WHERE machine = ? AND {column} = ? "
            f"AND at BETWEEN ? AND ? ORDER BY at {'ASC' if start <= end else 'DESC'} LIMIT ?",
            (self.machine, self.signal, min(start, end), max(start, end), most),
        ).fetchall()


def sample(
    connection: sqlite3.Connection,
    machine: str,
    declaration: Declaration,
    signals: Mapping[str, Value],
    at: float,
) -> None:
    """Keep each slow signal that has changed, or has not been kept for an hour."""
    for name in (signal.name for signal in declaration.signals if signal.slow):
        last = Series(machine, name, False).between(connection, at, at - _REPEAT_S, 1)
        if not last or last[0][1] != signals[name]:
            row = machine, name, at, signals[name]
            connection.execute("REPLACE INTO samples VALUES (?, ?, ?, ?)", row)


def forget_old_samples(connection: sqlite3.Connection, at: float) -> None:
    connection.execute("DELETE FROM samples WHERE at < ?", [at - _KEPT_S])
