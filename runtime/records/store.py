"""Writing events and wear readings into the database, and reading the remaining life from it."""

import json
import sqlite3
import zlib
from collections.abc import Mapping
from typing import NamedTuple

import msgspec
import numpy as np

from runtime.machine.declaration import Declaration, Value
from runtime.machine.messages import MAINTAIN, AlarmChanged, Answer, Ended, Event, Learned, accepts
from runtime.records.audit import LONGEST_TEXT
from runtime.records.remaining_life import DAY_S, RemainingLife, estimate_life, pace_of

READ_EVERY_S = 3600.0
_THINNING = ((30 * DAY_S, DAY_S), (730 * DAY_S, 7 * DAY_S))  # older than this, one in so long
_KEPT_ROWS = {"commands": 300_000, "alarms": 150_000}
_LARGEST = 1e15
# SQLite has no checksums, and lets any column hold text. One spoilt reading is only passed over.
_SOUND = " AND ".join(
    f"{column} BETWEEN {-_LARGEST} AND {_LARGEST}"
    for column in ("calendar_s", "operating_s", "value")
)


class Moment(NamedTuple):
    calendar_s: float
    at: float


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._execute = connection.execute

    def opened(self) -> tuple[bool, Moment] | None:
        """Return whether its history is simulated, and when it was last written.

        Raise `ValueError` if that is no time.
        """
        row = self._execute("SELECT simulated, calendar_s, at FROM folder").fetchone()
        if row and not all(isinstance(t, int | float) and abs(t) < _LARGEST for t in row[1:]):
            raise ValueError("the time of the last writing is no time")
        return (bool(row[0]), Moment(*row[1:])) if row else None

    def stamp(self, now: Moment, *, simulated: bool) -> None:
        self._execute(
            "REPLACE INTO folder (rowid, simulated, calendar_s, at) VALUES (1, ?, ?, ?)",
            (simulated, *now),
        )

    def learned(self, at: float) -> list[Learned]:
        """Control takes these on trust, so raise `ValueError` if one bit of them has changed."""
        rows = self._execute(
            "SELECT CAST(machine AS BLOB), CAST(identity AS BLOB), CAST(content AS BLOB), "
            "max(0.0, ? - at), crc32 FROM learned",
            [at],
        )
        found = []
        for machine, identity, content, age_s, crc32 in rows:
            if zlib.crc32(machine + identity + content) != crc32:
                raise ValueError("learned values do not match their checksum")
            found.append(Learned(machine.decode(), identity.decode(), json.loads(content), age_s))
        return found

    def close_runs(self, but: int) -> None:
        """A command that was running when an earlier run died will never tell how it ended."""
        self._execute(
            "UPDATE commands SET result = 'failed', reason = 'mekik ended before it did' "
            "WHERE result = 'running' AND run != ?",
            [but],
        )

    def note(self, event: Event, key: tuple[int, int], now: Moment) -> None:
        """`key` is the run and the delivery's number, so an event that comes twice is kept once."""
        execute, machine = self._execute, event.machine
        if isinstance(event, Learned):
            row = machine, event.identity, json.dumps(event.values)
            crc32 = zlib.crc32("".join(row).encode())
            execute("REPLACE INTO learned VALUES (?, ?, ?, ?, ?)", (*row, now.at, crc32))
        elif isinstance(event, AlarmChanged):
            self._note_alarm(event, key, now)
        elif isinstance(event, Ended):
            execute(
                "UPDATE commands SET result = ?, reason = ? "
                "WHERE result = 'running' AND run = ? AND machine = ? AND command_id = ?",
                (event.result, event.reason[:LONGEST_TEXT], key[0], machine, event.command_id),
            )
        else:
            self._note_command(event, key, now)

    def read(
        self, machine: str, declaration: Declaration, signals: Mapping[str, Value], now: Moment
    ) -> None:
        """Keep the value of each wear indicator that has one."""
        for part in (indicator.signal for indicator in declaration.wear):
            if (value := signals[part]) is not None:
                self.add_reading(machine, part, now, signals["operating_time_s"], value)

    def add_reading(
        self, machine: str, part: str, now: Moment, operating_s: Value, value: Value
    ) -> None:
        row = machine, part, *now, operating_s, value
        self._execute("REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?)", row)

    def remaining_lives(self, machine: str, declaration: Declaration) -> dict[str, RemainingLife]:
        usage = self._execute(
            "SELECT calendar_s, max(operating_s) FROM readings "
            f"WHERE machine = ? AND {_SOUND} GROUP BY 1 ORDER BY 1",
            [machine],
        )
        pace, lives = pace_of(*np.array(usage.fetchall()).reshape(-1, 2).T), {}
        for indicator in declaration.wear:
            rows = self._execute(
                "SELECT calendar_s, operating_s, value FROM readings "
                f"WHERE machine = ?1 AND part = ?2 AND {_SOUND} AND calendar_s > ("
                "SELECT ifnull(max(calendar_s), -1) FROM maintenance "
                "WHERE machine = ?1 AND part = ?2) ORDER BY calendar_s",
                (machine, indicator.signal),
            )
            calendar_s, usage_s, values = np.array(rows.fetchall()).reshape(-1, 3).T
            lives[indicator.signal] = estimate_life(
                calendar_s, usage_s, np.array([indicator.share(value) for value in values]), pace
            )
        return lives

    def thin(self, now: Moment) -> None:
        """Of old readings keep the last of each day, and later of each week."""
        for age_s, period_s in _THINNING:
            self._execute(
                "DELETE FROM readings AS old WHERE calendar_s < ?1 AND EXISTS ("
                "SELECT 1 FROM readings WHERE machine = old.machine AND part = old.part "
                "AND calendar_s > old.calendar_s "
                "AND calendar_s < min(?1, (CAST(old.calendar_s / ?2 AS INTEGER) + 1) * ?2))",
                (now.calendar_s - age_s, period_s),
            )
        for table, rows in _KEPT_ROWS.items():
            self._execute(
                f"DELETE FROM {table} WHERE rowid <= (SELECT max(rowid) FROM {table}) - ?", [rows]
            )

    def _note_alarm(self, alarm: AlarmChanged, key: tuple[int, int], now: Moment) -> None:
        which, detail = (alarm.machine, alarm.name), alarm.detail[:LONGEST_TEXT]
        added = self._execute(
            "INSERT OR IGNORE INTO alarms VALUES (?, ?, ?, ?, ?, ?, ?)",
            (*key, now.at, *which, alarm.active, detail),
        )
        if alarm.active and added.rowcount:
            self._execute(
                "REPLACE INTO unacknowledged VALUES (?, ?, ?, ?)", (*which, now.at, detail)
            )

    def _note_command(self, answer: Answer, key: tuple[int, int], now: Moment) -> None:
        if (request := answer.request) is None:
            return
        given = request.arguments
        what = request.command, msgspec.json.encode(given).decode()[:LONGEST_TEXT], request.sender
        outcome = "running" if answer.command_id else "refused", answer.reason[:LONGEST_TEXT]
        self._execute(
            "INSERT OR IGNORE INTO commands VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (*key, now.at, answer.machine, answer.command_id, *what, *outcome),
        )
        if accepts(answer, MAINTAIN):
            done = given["part"], given["action"], given.get("note", ""), request.sender
            self._execute(
                "INSERT OR IGNORE INTO maintenance VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*key, *now, answer.machine, *done),
            )
