"""The database: what it keeps, for how long, and what happens when the disk or the clock fails."""

import asyncio
import contextlib
import sqlite3
import time

import pytest

from hmi.demo import history as demo_history
from runtime.base.errors import InputError
from runtime.cycle.protocol import Delivery
from runtime.cycle.service_link import ServiceLink
from runtime.machine.messages import AlarmChanged, Answer, Ended, Learned, Request
from runtime.records import calendar, database
from runtime.records.historian import Historian
from runtime.records.opening import open_folder
from runtime.records.remaining_life import DAY_S
from runtime.records.store import Moment, Store
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.support.processes import rows, until
from tests.support.rig import accept, example_plant

RELEASED = DATA / "format1.sql"
NOW = Moment(0.0, 0.0)


@pytest.fixture
def folder(tmp_path):
    """A data folder from the first release: half a year of a worm axis, with an adjustment."""
    with contextlib.closing(sqlite3.connect(tmp_path / "mekik.db")) as connection:
        connection.executescript(RELEASED.read_text())
    return tmp_path


def life(folder):
    with database.reading(folder) as connection:
        return Store(connection).remaining_lives("worm1", example_plant().declaration("worm1"))[
            "backlash_deg"
        ]


def test_a_database_of_format_1_opens_whole(folder):
    assert open_folder(folder, simulated=True)[0].damage == ""
    assert life(folder).left_s[1] / DAY_S == pytest.approx(640, rel=0.15)
    assert rows(folder, "SELECT count(*) FROM readings") == [(24,)]
    assert rows(folder, "SELECT action, note FROM maintenance") == [("adjusted", "set screw")]
    assert rows(folder, "SELECT name, active FROM alarms") == [("emergency_stop", 1)]
    assert rows(folder, "SELECT command, result FROM commands") == [("maintain", "done")]


def test_a_later_format_is_migrated_to_in_one_step_or_not_at_all(folder, monkeypatch):
    later = "ALTER TABLE readings ADD COLUMN remark TEXT"
    newest = len(database.MIGRATIONS)
    for script, version in ((f"{later}; nonsense", newest), (later, newest + 1)):
        with monkeypatch.context() as patch, contextlib.suppress(sqlite3.OperationalError):
            patch.setattr(database, "MIGRATIONS", (*database.MIGRATIONS, script))
            database.connect(folder).close()
        assert rows(folder, "PRAGMA user_version") == [(version,)]
        assert len(rows(folder, "SELECT * FROM readings")[23]) == 6 + version - newest


def test_a_newer_format_or_another_sort_of_history_is_refused_untouched(folder):
    with pytest.raises(InputError, match="history of a twin"):
        open_folder(folder, simulated=False)
    rows(folder, "PRAGMA user_version = 99")
    before = (folder / "mekik.db").read_bytes()
    with pytest.raises(InputError, match="has format 99"):
        open_folder(folder, simulated=True)
    assert (folder / "mekik.db").read_bytes() == before


@pytest.mark.parametrize("wrong", [b"operating_r", b"op\xe5rating_s"])
def test_one_wrong_bit_in_a_learned_value_counts_as_damage(folder, wrong):
    file = folder / "mekik.db"
    file.write_bytes(file.read_bytes().replace(b'{"operating_s', b'{"' + wrong))
    run, learned = open_folder(folder, simulated=True)
    assert ("was damaged" in run.damage, learned) == (True, [])


def test_the_log_of_a_killed_run_is_read_even_if_its_index_cannot_be_made(tmp_path):
    with contextlib.closing(database.connect(tmp_path / "live")) as connection:
        Store(connection).note(learned := Learned("m", "i", {"a": 1}), (0, 0), NOW)
        for name in ("mekik.db", "mekik.db-wal"):
            (tmp_path / name).write_bytes((tmp_path / "live" / name).read_bytes())
    (tmp_path / "mekik.db-shm").symlink_to("nowhere/index")
    assert open_folder(tmp_path, simulated=True)[1][0].values == learned.values
    assert mekik("backup", tmp_path, tmp_path / "live/copy").status == 0
    (tmp_path / "live/copy").replace(tmp_path / "live/mekik.db")
    assert rows(tmp_path / "live", "SELECT machine FROM learned") == [("m",)]


async def test_a_database_that_could_not_be_read_is_not_written_over(folder, monkeypatch):
    def fail(_):
        raise sqlite3.OperationalError("disk I/O error")

    with monkeypatch.context() as patch:
        patch.setattr(database, "check", fail)
        run, learned = open_folder(folder, simulated=True)
    before, link = rows(folder, "SELECT * FROM learned"), ServiceLink(folder / "link")
    historian = Historian(example_plant(), run, link)
    historian.take(Delivery(1, Learned("worm1", "counters", {"operating_s": 1.0}), 0))
    historian.close()
    await historian.run()
    assert (learned, "disk I/O error" in link.storage_fault) == ([], True)
    assert rows(folder, "SELECT * FROM learned") == before


@pytest.mark.parametrize("at", [0, 3 * 4096])
def test_a_damaged_database_is_set_aside_whole(folder, at):
    damaged = bytearray((folder / "mekik.db").read_bytes())
    damaged[at : at + 200] = b"x" * 200
    (folder / "mekik.db").write_bytes(damaged)
    mekik("backup", folder, folder / "copy").assert_bad_input("is damaged")
    run, learned = open_folder(folder, simulated=True)
    (kept,) = folder.iterdir()
    assert (kept.read_bytes(), learned) == (damaged, [])
    assert kept.name in run.damage


def test_what_other_hardware_learned_stays_and_an_event_that_comes_twice_is_kept_once(tmp_path):
    request = Request("m", "move_to", {"x": 1.5}, sender="panel")
    events = [Learned("m", "old", {}), Learned("m", "old", {"a": 1}), Learned("m", "new", {"a": 2})]
    events += [Answer("m", 0, 7, request=request), Ended("m", 7, "move_to", "failed", "jam")]
    with contextlib.closing(database.connect(tmp_path)) as connection:
        for number, event in [*enumerate(events)] * 2:
            Store(connection).note(event, (1, number), NOW)
        assert sorted(Store(connection).learned(0), key=str) == [events[2], events[1]]
    found = rows(tmp_path, "SELECT command, arguments, sender, result, reason FROM commands")
    assert found == [("move_to", '{"x":1.5}', "panel", "failed", "jam")]


@pytest.mark.parametrize("jump_days", [-15_000, -1, 400])
def test_a_clock_that_jumps_does_not_bend_the_trend(folder, monkeypatch, jump_days):
    before = life(folder)
    ((last_at, usage_s, value),) = rows(folder, "SELECT max(at), operating_s, value FROM readings")
    monkeypatch.setattr(calendar, "wall_clock", lambda: last_at + jump_days * DAY_S)
    clock = open_folder(folder, simulated=True)[0].calendar
    first = clock.moment(now := time.monotonic())
    monkeypatch.setattr(calendar, "wall_clock", lambda: 0.0)
    assert clock.moment(now + 5).calendar_s == pytest.approx(first.calendar_s + 5)
    with contextlib.closing(database.connect(folder)) as connection:
        Store(connection).add_reading("worm1", "backlash_deg", first, usage_s, value)
    assert life(folder).left_s[1] == pytest.approx(before.left_s[1], rel=0.06)


@pytest.mark.parametrize(
    ("parts", "every_h", "most_mb"), [(1, 12, 0.4), *accept((1, 1, 0.4), (100, 1, 200))]
)
def test_ten_years_stay_small(tmp_path, parts, every_h, most_mb):
    """mekik reads each part once an hour. The longest run also overflows commands and alarms."""
    answer = Answer(
        "mill1",
        0,
        0,
        "x" * 80,
        request=Request("mill1", "move_to", dict.fromkeys("abcdef", 1234.567)),
    )
    with contextlib.closing(database.connect(tmp_path)) as connection:
        store, hours = Store(connection), 10 * 365 * 24
        for start in range(0, hours, 30 * 24):
            with database.transaction(connection):
                for hour in range(start, start + 30 * 24, every_h):
                    now = Moment(3600.0 * hour, 1.8e9 + 3600.1 * hour)
                    for part in range(parts):
                        store.add_reading(
                            "mill1", f"x{part}.nut_life_used_percent", now, hour * 999.1, hour / 7
                        )
                    for number in range(5 * hour, 5 * hour + 5 * (parts > 1)):
                        store.note(answer, (1 << 30, number), now)
                        store.note(
                            AlarmChanged("mill1", "x.following_error", True, "x" * 120),
                            (1 << 30, number),
                            now,
                        )
                store.thin(now)
    size_mb = (tmp_path / "mekik.db").stat().st_size / 1e6
    print(f"\nten years of {parts} parts: {size_mb:.0f} MB")
    assert size_mb < most_mb
    ((first_s, count),) = rows(tmp_path, "SELECT min(calendar_s), count(*) FROM readings")
    assert first_s < 7 * DAY_S
    assert count / parts == pytest.approx(30 * 24 / every_h + 700 + 8 * 52, rel=0.02)


@pytest.mark.parametrize(
    ("trouble", "message"),
    [("PRAGMA max_page_count = 1", "full"), ("PRAGMA query_only = 1", "readonly")],
)
async def test_records_wait_while_the_disk_fails(
    tmp_path, monkeypatch, no_leaked_tasks, trouble, message
):
    real = database.connect

    def connect(folder):
        (connection := real(folder)).execute(trouble)
        return connection

    monkeypatch.setattr(database, "connect", connect)
    monkeypatch.setattr("runtime.records.historian._RETRY_S", 0.02)
    link = ServiceLink(tmp_path / "link")
    historian = Historian(example_plant(), open_folder(tmp_path, simulated=True)[0], link)
    for number in range(1, 201):
        historian.take(Delivery(number, AlarmChanged("worm1", "worn", True, "x" * 200), 0))
    running = asyncio.create_task(historian.run())
    assert message in await until(lambda: link.storage_fault)
    assert link.acknowledged == 0
    monkeypatch.setattr(database, "connect", real)
    await until(lambda: link.acknowledged == 200 and not link.storage_fault)
    historian.close()
    await running
    assert rows(tmp_path, "SELECT count(*) FROM alarms") == [(200,)]


def test_a_backup_does_not_overwrite_and_needs_a_database(folder):
    mekik("backup", folder, folder / "mekik.db").assert_bad_input("exists")
    mekik("backup", folder, ".").assert_bad_input("exists")
    mekik("backup", folder / "none", folder / "copy").assert_bad_input("has no mekik.db")
    mekik("backup", folder, folder / "none/copy").assert_bad_input("cannot be written")


async def test_the_lives_are_known_before_anything_is_written(tmp_path):
    plant = example_plant()
    demo_history.write_past(plant, tmp_path)
    historian = Historian(
        plant, open_folder(tmp_path, simulated=True)[0], ServiceLink(tmp_path / "link")
    )
    await historian.restore()
    assert historian.wear("worm1", {"backlash_deg": None})["wear.backlash_deg.forecast"] == "given"
