"""The record of what people do that never reaches a machine: log-ins, acknowledgements, refusals.

Refusals have a table of their own, so that a flood of them pushes out nothing else.
"""

import sqlite3
import time
from dataclasses import dataclass, field

LONGEST_TEXT = 300
_KEPT_ROWS = 50_000


@dataclass(frozen=True)
class Act:
    sender: str
    action: str
    detail: str = ""
    refusal: str = ""
    """The reason, if it was refused."""
    acknowledges: tuple[str, str] | None = None
    """A machine and its alarm."""
    posted_at: float = field(default_factory=time.monotonic)


def note_act(connection: sqlite3.Connection, act: Act, at: float) -> None:
    table, texts = "acts", [act.sender, act.action, act.detail]
    if act.refusal:
        table, texts = "refusals", [*texts, act.refusal]
    added = connection.execute(
        f"INSERT INTO {table} VALUES (?{', ?' * len(texts)})", [at, *map(plain, texts)]
    )
    connection.execute(f"DELETE FROM {table} WHERE rowid <= ? - ?", (added.lastrowid, _KEPT_ROWS))
    if act.acknowledges:
        connection.execute(
            "DELETE FROM unacknowledged WHERE machine = ? AND name = ?", act.acknowledges
        )


def unacknowledged(connection: sqlite3.Connection) -> list[tuple[str, str, float, str]]:
    """Return the machine, name, time and detail of each alarm that nobody has acknowledged."""
    return connection.execute("SELECT * FROM unacknowledged").fetchall()


def plain(text: str) -> str:
    """Make a stranger's text fit for a log or a terminal."""
    return "".join(c if c.isprintable() else "?" for c in text[:LONGEST_TEXT])
