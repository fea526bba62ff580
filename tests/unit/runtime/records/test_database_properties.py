"""A spoilt database never stops a start, and is never lost."""

import contextlib
import math
import shutil
import sqlite3
from functools import cache

import pytest
from hypothesis import strategies as st

from runtime.base.errors import InputError
from runtime.machine.messages import Learned
from runtime.records import database
from runtime.records.opening import open_folder
from runtime.records.store import Moment, Store
from tests.support.paths import DATA
from tests.support.properties import (
    ODD,
    PLAIN_DATA,
    TEXT,
    bounded,
    efforts,
    for_all,
    refusal_of,
    spoilt_bytes,
)
from tests.support.rig import example_plant


@cache
def released_database():
    with contextlib.closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript((DATA / "format1.sql").read_text())
        for script in database.MIGRATIONS[1:]:
            connection.executescript(script)
        connection.execute(f"PRAGMA user_version = {len(database.MIGRATIONS)}")
        return connection.serialize()


def database_after(statement, *values):
    with contextlib.closing(sqlite3.connect(":memory:", isolation_level=None)) as connection:
        connection.deserialize(released_database())
        with contextlib.suppress(sqlite3.IntegrityError):
            connection.execute(statement, values)
        return connection.serialize()


@cache
def worm_declaration():
    return example_plant().declaration("worm1")


def start_on(folder, content):
    """It is used, refused by name, reported as unreadable, or set aside whole. Return the run."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    path = folder / database.FILE_NAME
    refusal_of(lambda _: database.back_up(folder, folder / "copy"), path, content, str(folder))
    with bounded():
        try:
            run, _ = open_folder(folder, simulated=True)
        except InputError as error:
            if str(folder) not in str(error):
                raise
            assert path.exists()
            return None
        assert math.isfinite(run.calendar.offset_s)
        assert path.exists() != bool(run.damage)
        if run.damage:
            (kept,) = folder.glob("damaged-*.db")
            assert kept.read_bytes()[100:] == content[100:]  # the header says how it is logged
        elif not run.unreadable:
            # As the historian does, which makes an alarm of such trouble.
            with contextlib.suppress(*database.TROUBLE), database.reading(folder) as connection:
                Store(connection).remaining_lives("worm1", worm_declaration())
    return run


@efforts
def test_a_database_with_wrong_bytes_never_stops_a_start_and_is_not_lost(effort, tmp_path):
    good = released_database()
    run = start_on(tmp_path / "data", good)
    assert run.damage + run.unreadable == ""
    # Most of a page is empty: its head and its rows are at the two ends.
    spans = [(0, 100), (100, 4096)] * 8 + [
        span
        for at in range(4096, len(good), 4096)
        for span in ((at, at + 16), (at + 3900, at + 4096))
    ]

    @for_all(8 * effort, st.sampled_from(spans), st.data())
    def _(span, data):
        start, end = span
        part = data.draw(spoilt_bytes(good[start:end])).ljust(end - start, b"\0")[: end - start]
        start_on(tmp_path / "data", good[:start] + part + good[end:])


@efforts
def test_a_database_with_wrong_values_never_stops_a_start_and_is_not_lost(effort, tmp_path):
    columns = {
        "folder": "simulated calendar_s at",
        "learned": "machine identity content at crc32",
        "readings": "calendar_s operating_s value",
        "maintenance": "calendar_s",
    }
    cells = [(table, column) for table, names in columns.items() for column in names.split()]
    values = [value for value in ODD if not isinstance(value, list | dict)] + [b"\xff"]

    @for_all(8 * effort, st.sampled_from(cells), st.sampled_from(values))
    def _(cell, value):
        table, column = cell
        last = f"at = (SELECT max(at) FROM {table})"
        start_on(
            tmp_path / "data",
            database_after(f"UPDATE {table} SET {column} = ? WHERE {last}", value),
        )


@pytest.mark.parametrize(
    ("statement", "set_aside"),
    [
        ("UPDATE folder SET at = 'x'", True),
        ("UPDATE folder SET calendar_s = 9e999", True),
        ("PRAGMA user_version = -1", True),
        ("UPDATE readings SET value = 'x' WHERE at > 15e6", False),
        ("UPDATE readings SET operating_s = 9e999 WHERE at > 15e6", False),
    ],
)
def test_a_spoilt_head_is_damage_but_a_spoilt_reading_is_passed_over(
    tmp_path, statement, set_aside
):
    run = start_on(tmp_path / "data", database_after(statement))
    assert (bool(run.damage), run.unreadable) == (set_aside, "")


def test_a_schema_that_is_no_longer_text_counts_as_damage(tmp_path):
    content = released_database().replace(b"CREATE TABLE folder", b"CREATE \xffABLE folder")
    assert start_on(tmp_path / "data", content).damage


@efforts
def test_learned_values_read_back_equal(effort):
    @for_all(4 * effort, TEXT, TEXT, st.dictionaries(TEXT, PLAIN_DATA, max_size=3))
    def _(machine, hardware, values):
        with contextlib.closing(database.connect(None)) as connection:
            Store(connection).note(
                learned := Learned(machine, hardware, values), (0, 0), Moment(0, 0)
            )
            assert Store(connection).learned(0) == [learned]
