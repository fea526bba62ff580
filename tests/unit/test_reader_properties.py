"""Properties of every reader: a file loads or is refused by name, and is left as it was."""

import contextlib
import gzip
import json
import math
import re
import shutil
import sqlite3
import tomllib
from functools import cache

import msgspec
import pytest
import typer
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import strategies as st

from hmi.access import identity, users
from hmi.access.certificates import read_certificate
from hmi.access.trust import Shelf
from hmi.cli import backlash, check
from hmi.cli import replay as replay_command
from machines.machining_centre.pitch import PitchTable, parse_table
from runtime.base.columns import read_columns
from runtime.base.errors import InputError
from runtime.base.files import MAX_TOML_BYTES, read_text, read_toml
from runtime.base.settings import Attachment
from runtime.machine.kinds import examples, find_example
from runtime.machine.messages import Learned
from runtime.records import database
from runtime.records.opening import open_folder
from runtime.records.recording import read_recording, write_recording
from runtime.records.store import Moment, Store
from runtime.twin.scenario import load_scenario
from tests.support.device_files import PLANT, io_module
from tests.support.paths import DATA
from tests.support.properties import (
    ODD,
    TOML_ODD,
    WORDS,
    any_of,
    as_toml,
    bounded,
    efforts,
    for_all,
    refusal_of,
    spoilt_bytes,
    spoilt_text,
    spoilt_tree,
)
from tests.support.rig import accept, example_plant

SCENARIO = """
format = 1
plant = "plant.toml"
seed = 1
set = { "machines.worm1.twin.backlash_deg" = 0.12, cycle_ms = 4 }
step = [
  { call = "worm1.move_to", args.position_deg = 7.3, wait = false, expect.result = "done" },
  { call = "worm1.jog", args.speed_deg_s = 5, hold_s = 1 },
  { twin."worm1.backlash_deg" = 0.15, expect."worm1.position_deg" = [7.2, 7.4] },
  { fault = "emergency_stop", expect.alarms = ["worm1.emergency_stop"] },
  { clear = "worm1.emergency_stop" },
  { wait_s = 1, expect.worm1.state = "busy" },
  { age_days = 1 },
]
"""
MEASUREMENTS = {
    "moves": (DATA / "worm_moves_adjustable.csv").read_text(),
    "counts": (DATA / "worm_rig_counts.csv").read_text(),
    "run": "target_mm,direction,actual_mm\n"
    + "".join(f"{x},{way},{x - way / 100}\n" for way in (1, -1) * 2 for x in (0, 100, 200)),
    "turns": "target_deg,actual_deg\n0,0.01\n90,90.01\n90,90.02\n0,0.02\n",
}
TABLE = "# x\n0 0.001 -0.01\n100 100.004 99.99\n200 200.01 199.995\n300 300.01 299.99\n"
TEXT = st.text("aZ9 \t\n\"'\\,=ğİı°\u2028\ufeff名😀")
PLAIN_DATA = st.recursive(
    st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)


def check_plant(path):
    with contextlib.suppress(typer.Exit):
        check.check(path, as_json=True)


# Text, plants and scenarios


@efforts
def test_text_reads_back_equal_in_each_encoding_and_line_end(effort, tmp_path):
    encodings = st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"])

    @for_all(30 * effort, TEXT, encodings, st.sampled_from(["\n", "\r\n", "\r"]))
    def _(text, encoding, end):
        (tmp_path / "text").write_text(f"a\n{text}", encoding, newline=end)
        assert read_text(tmp_path / "text", MAX_TOML_BYTES) == f"a\n{text}"


@efforts
@pytest.mark.parametrize("example", examples())
def test_a_plant_file_with_wrong_values_is_checked_or_refused(effort, tmp_path, example):
    @for_all(
        20 * effort, spoilt_tree(read_toml(find_example(example).plant), TOML_ODD).map(as_toml)
    )
    def _(content):
        refusal_of(check_plant, tmp_path / "plant.toml", content)


@efforts
def test_a_plant_file_with_wrong_text_is_checked_or_refused(effort, tmp_path):
    @for_all(50 * effort, spoilt_text(find_example("worm_axis").plant.read_text()))
    def _(content):
        refusal_of(check_plant, tmp_path / "plant.toml", content)


@efforts
def test_a_spoilt_scenario_loads_or_is_refused(effort, tmp_path):
    shutil.copy(find_example("worm_axis").plant, tmp_path / "plant.toml")
    assert not refusal_of(load_scenario, tmp_path / "s.toml", SCENARIO)
    trees = spoilt_tree(tomllib.loads(SCENARIO), TOML_ODD).map(as_toml)

    @for_all(60 * effort, trees | spoilt_text(SCENARIO))
    def _(content):
        # Where it names a plant file that is not there, the message names that one.
        refusal_of(load_scenario, tmp_path / "s.toml", content, "cannot be read")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", f"format = 0x{'f' * 4000}", "format is huge, more than 64 bits"),
        ("7.4]", f"{2**63}]", "step[3].expect.worm1.position_deg[2] is 9223372"),
        ("seed", "a." * 30_000 + "a", "line 4 is nested more than 32 deep"),
        ("seed", "'a' . \"b\"." * 30_000 + "a", "line 4 is nested more than 32 deep"),
        ("cycle_ms", '"' + "+." * 3000 + '"', "is nested more than 32 deep"),
        ("7.3", "[" * 40 + "]" * 40, "is nested more than 32 deep"),
        ("plant.toml", "\\u0000", "no file can have that name"),
    ],
    ids=["format", "number", "key", "quoted_parts", "quoted_key", "list", "path"],
)
def test_toml_that_is_too_deep_or_too_long_is_refused(tmp_path, old, new, message):
    content = SCENARIO.replace(old, new)
    assert message in refusal_of(load_scenario, tmp_path / "s.toml", content, "cannot be read")


# Device files, measurements and tables


def check_device_file(path):
    (plant := path.with_name("plant.toml")).write_text(
        PLANT.format(device="io", file=path, machine="")
    )
    check_plant(plant)


@efforts
def test_a_spoilt_device_file_is_judged_or_refused(effort, tmp_path):
    limits = "DataType=6\nAccessType=rw\nLowLimit=1\nHighLimit=0x7FFF\nParameterValue=$NODEID+1"
    good = io_module(_1017=limits)
    assert not refusal_of(check_device_file, tmp_path / "io.eds", good)

    values = [found.span() for found in re.finditer(r"(?<==).*(?=\r)", good)]
    one_wrong = st.builds(
        lambda at, word: good[: at[0]] + word + good[at[1] :], any_of(values), any_of(WORDS)
    )

    @for_all(50 * effort, one_wrong | spoilt_text(good))
    def _(content):
        refusal_of(check_device_file, tmp_path / "io.eds", content)


def analyse(path):
    """As `mekik backlash` does. A table that it writes must be one that it reads."""
    (table := path.with_name("table")).unlink(missing_ok=True)
    is_run = b"target" in path.read_bytes()
    backlash.backlash(path, 30, 2**21, table if is_run else None, as_json=True)
    if is_run:
        parse_table(Attachment(path="its table", text=table.read_text()), "mm")


@efforts
@pytest.mark.parametrize("form", MEASUREMENTS)
def test_a_spoilt_measurement_is_analysed_or_refused(effort, tmp_path, form):
    assert not refusal_of(analyse, tmp_path / "m.csv", MEASUREMENTS[form])

    @for_all(40 * effort, spoilt_text(MEASUREMENTS[form]))
    def _(content):
        refusal_of(analyse, tmp_path / "m.csv", content)


@efforts
def test_columns_read_back_equal_in_each_dialect(effort, tmp_path):
    rows = st.tuples(st.floats(-1e11, 1e11), st.integers(-(10**11), 10**11))
    dialects = st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|.", " ."])

    @for_all(40 * effort, st.lists(rows, max_size=6), dialects)
    def _(rows, dialect):
        lines = [dialect[0].join(map(str, row)) for row in [("a_deg", "b_counts"), *rows]]
        (tmp_path / "m.csv").write_text("\n".join(lines).replace(".", dialect[1]))
        found = read_columns(tmp_path / "m.csv", [("a_deg", "b_counts")]).values
        assert list(zip(*found.values(), strict=True)) == rows


def read_table(path):
    table = parse_table(Attachment(path=str(path), text=read_text(path, MAX_TOML_BYTES)), "mm")
    assert all(map(math.isfinite, table.nominal + table.forward + table.backward))
    table.require_within(float, 3)
    list(table.warnings(0, 300))


@efforts
def test_a_spoilt_pitch_table_is_finite_or_refused(effort, tmp_path):
    assert not refusal_of(read_table, tmp_path / "x.comp", TABLE)

    @for_all(60 * effort, spoilt_text(TABLE))
    def _(content):
        refusal_of(read_table, tmp_path / "x.comp", content)


@efforts
def test_a_pitch_table_reads_back_to_a_nanometre(effort):
    errors = st.tuples(st.floats(-0.2, 0.2), st.floats(-0.2, 0.2))

    @for_all(30 * effort, st.dictionaries(st.integers(-9999, 9999), errors, min_size=2, max_size=8))
    def _(rows):
        columns = list(zip(*((x, *rows[x]) for x in sorted(rows)), strict=True))
        found = parse_table(Attachment(path="", text=PitchTable("", "mm", (), *columns).text()), "")
        for read, written in zip(
            (found.nominal, found.forward, found.backward), columns, strict=True
        ):
            assert read == pytest.approx(written, abs=1e-6)


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (check_device_file, io_module(_1017=f"LowLimit=0x{'f' * 4000}"), "up to 64 bits"),
        (analyse, f"requested_deg,actual_deg\n1,{'1' * 100_000}x", "row 2: actual_deg"),
        (analyse, "requested_deg,actual_deg\n1e-320,1", "has no moves"),
        (analyse, "target_mm,actual_mm\n0,0\n1e-9,0\n1e-9,0\n0,0", "has 1 targets"),
        (read_table, f"{'1' * 100_000}x", "which is no number"),
        (read_table, TABLE.replace("0.001", "9" * 400), "which is too large"),
    ],
    ids=["limit", "long_cell", "tiny_move", "close_targets", "long_entry", "huge_entry"],
)
def test_a_number_of_absurd_size_is_refused_at_once(tmp_path, read, content, message):
    assert message in refusal_of(read, tmp_path / "file", content)


# Recordings


@cache
def recording_tree():
    """The released recording, cut short, with its cycles unpacked too."""
    tree = msgspec.msgpack.decode(gzip.decompress((DATA / "format1.rec").read_bytes()))
    cycles = [msgspec.msgpack.decode(body) for body in tree["cycles"][:3]]
    return tree | {"cycles": cycles, "samples": tree["samples"][:2], "cause_cycle": 1}


def packed(tree):
    if isinstance(tree.get("cycles"), list):
        tree = tree | {"cycles": [msgspec.msgpack.encode(cycle) for cycle in tree["cycles"]]}
    return msgspec.msgpack.encode(tree)


def zipped(content):
    return gzip.compress(content, 1, mtime=0)


def replay(path):
    for log in ("frames.log", "frames.asc", "frames.blf"):
        with contextlib.suppress(typer.Exit):
            replay_command.replay(
                path, None, None, path.with_name("t.csv"), path.with_name(log), True
            )


@efforts
def test_a_recording_with_wrong_values_replays_or_is_refused(effort, tmp_path):
    good = recording_tree()
    assert not refusal_of(replay, tmp_path / "x.rec", zipped(packed(good)))
    head = [key for key, value in good.items() if not isinstance(value, list | dict)]
    groups = [[*head, "cause"], ["cycles"], ["signals", "samples"], ["plant"], ["checkpoint"]]

    @for_all(50 * effort, st.sampled_from(groups), st.data())
    def _(keys, data):
        spoilt = data.draw(
            spoilt_tree({key: good[key] for key in keys}, (*ODD, None, b"\xff" * 70))
        )
        rest = {key: value for key, value in good.items() if key not in keys}
        refusal_of(replay, tmp_path / "x.rec", zipped(packed(rest | spoilt)))


@efforts
def test_a_recording_with_wrong_bytes_replays_or_is_refused(effort, tmp_path):
    good = packed(recording_tree())

    @for_all(30 * effort, spoilt_bytes(good).map(zipped) | spoilt_bytes(zipped(good)))
    def _(content):
        refusal_of(replay, tmp_path / "x.rec", content)


@efforts
def test_a_recording_reads_back_equal(effort, tmp_path):
    (path := tmp_path / "x.rec").write_bytes(zipped(packed(recording_tree())))
    good = read_recording(path)

    @for_all(15 * effort, PLAIN_DATA, st.lists(st.binary(), max_size=3), st.floats(0, 4e9))
    def _(state, cycles, at):
        written = msgspec.structs.replace(good, checkpoint=state, cycles=cycles, cause_at=at)
        write_recording(written, path)
        assert (read_recording(path), list(tmp_path.iterdir())) == (written, [path])


@pytest.mark.parametrize(
    "change",
    [
        {"cause_at": math.nan},
        {"cause_at": 1e15},
        {"cycles": [[[{"can0": []}, math.inf], {}]]},
        {"cycles": [[[{"can0": [[-1, b""]]}, 0.004], {}]]},
        {"cycles": [[[{"can0": []}, 0.004], {"can0": [[0x201, bytes(300)]]}]]},
    ],
)
def test_a_recording_with_an_impossible_time_or_frame_is_refused(tmp_path, change):
    content = zipped(packed(recording_tree() | change))
    assert "is damaged" in refusal_of(replay, tmp_path / "x.rec", content)


@pytest.mark.parametrize("size_mb", accept(600))
def test_a_file_that_unpacks_to_too_much_is_refused_without_taking_the_memory(tmp_path, size_mb):
    content = zipped(bytes(10**6)) * size_mb
    assert "more than 500 MB" in refusal_of(read_recording, tmp_path / "x.rec", content)


# Users, certificates and keys


def log_in(path):
    for name, user in users.read_users(path.parent).items():
        name.encode()
        assert not users.is_password_of(user, "not the password")


@efforts
def test_a_spoilt_users_file_lets_nobody_in_or_is_refused(effort, tmp_path):
    good = (DATA / "format1.users.json").read_text().replace("m=19456", "m=8")  # for speed
    trees = spoilt_tree(json.loads(good), (*ODD, None, "\ud800")).map(json.dumps)

    @for_all(80 * effort, trees | spoilt_text(good))
    def _(content):
        refusal_of(log_in, tmp_path / users.FILE_NAME, content)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m=19456", "m=1945600", "has m=1945600, above"),
        ("t=2", "t=2000", "has t=2000, above"),
        ("gülşen", "\\ud800", "is damaged"),
        ("{", " " * 10**7 + "{", "larger than 10 MB"),
    ],
    ids=["memory", "time", "name", "size"],
)
def test_a_users_file_that_would_hold_up_or_break_a_log_in_is_refused(tmp_path, old, new, message):
    content = (DATA / "format1.users.json").read_text().replace(old, new, 1)
    assert message in refusal_of(log_in, tmp_path / users.FILE_NAME, content)


@efforts
def test_users_read_back_equal(effort, tmp_path):
    (good,) = json.loads((DATA / "format1.users.json").read_text())["users"].values()
    names = st.text("aZ9_.@-ğİı名", min_size=1, max_size=64)

    @for_all(15 * effort, st.lists(names, max_size=3))
    def _(names):
        with users.editing_users(tmp_path) as written:
            written.clear()
            written.update(dict.fromkeys(names, users.User(**good)))
        assert users.read_users(tmp_path) == written


@pytest.fixture(scope="module")
def own():
    return identity.make("test", ["localhost", "127.0.0.1"])


def judge_certificate(path):
    found = read_certificate(path)
    assert isinstance(found.unfit + found.untimely + found.thumbprint, str)
    (shelf := Shelf(path.parent / "shelf")).add(found)
    assert list(shelf.contents().values()) == [found]
    shelf.remove(found)


@efforts
@pytest.mark.filterwarnings("ignore:Parsed a serial number")  # a negative one still loads
@pytest.mark.parametrize("encoding", [Encoding.DER, Encoding.PEM], ids=["der", "pem"])
def test_a_spoilt_certificate_reads_back_equal_or_is_refused(effort, tmp_path, own, encoding):
    good = own.certificate.parsed.public_bytes(encoding)
    assert not refusal_of(judge_certificate, tmp_path / "c", good)

    @for_all(50 * effort, spoilt_bytes(good))
    def _(content):
        refusal_of(judge_certificate, tmp_path / "c", content)


@efforts
def test_a_spoilt_key_is_the_certificates_or_is_refused_and_never_replaced(effort, tmp_path, own):
    (tmp_path / identity.CERTIFICATE).write_bytes(own.certificate.der)

    def load(path):
        assert identity.load_or_make(path.parent, "test", []).key_pem == own.key_pem

    @for_all(15 * effort, spoilt_bytes(own.key_pem))
    def _(content):
        refusal_of(load, tmp_path / identity.KEY, content)


# The database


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

    @for_all(40 * effort, st.sampled_from(spans), st.data())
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

    @for_all(40 * effort, st.sampled_from(cells), st.sampled_from(values))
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
    @for_all(20 * effort, TEXT, TEXT, st.dictionaries(TEXT, PLAIN_DATA, max_size=3))
    def _(machine, hardware, values):
        with contextlib.closing(database.connect(None)) as connection:
            Store(connection).note(
                learned := Learned(machine, hardware, values), (0, 0), Moment(0, 0)
            )
            assert Store(connection).learned(0) == [learned]
