"""Records under a running mekik. `make accept` prints the manual's figures."""

import asyncio
import contextlib
import itertools
import os
import random
import resource
import signal

import pytest

from hmi.access.client import own_identity
from hmi.opcua.connecting import Unreachable
from runtime.base.errors import Refused
from tests.support.cli import mekik
from tests.support.processes import (
    FREE_PORTS,
    PASSWORD,
    Process,
    kept_running,
    let_in,
    rows,
    until,
    wait_for,
)
from tests.support.rig import accept
from tests.support.secured import Secured, light_plant


def start(folder, text):
    """`folder` is the data folder that it will use."""
    (plant := folder.with_name("plant.toml")).write_text(text)
    return Process(folder.parent, "run", plant, "--twin", *FREE_PORTS)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with kept_running(lambda: Secured(tmp_path_factory.mktemp("records"), light_plant())) as get:
        yield get


@pytest.fixture
def runtime(running):
    return running()


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "plant-twin-data"


async def do(remote, command, *values):
    return (await remote.finish("worm1", await remote.start(f"worm1.{command}", values)))[0]


async def ready(remote):
    async def is_set_up():
        return await remote.read("worm1.state") in (["disabled"], ["ready"])

    await until(is_set_up)
    assert await do(remote, "enable") == "done"


class Witness:
    """Works the axis, and remembers what mekik has told it."""

    def __init__(self):
        self.notes, self.operating_s = [], 0.0
        self._numbers = itertools.count()

    async def work(self, connecting, long_move):
        with contextlib.suppress(Unreachable):
            async with connecting as remote:
                await ready(remote)
                for way in itertools.cycle((1, -1)):
                    for note in map(str, itertools.islice(self._numbers, 5)):
                        assert (
                            await do(remote, "maintain", "backlash_deg", "adjusted", note) == "done"
                        )
                        self.notes.append(note)
                    move = await remote.start("worm1.move_to", [way * (170 if long_move else 1)])
                    while (await remote.outcome("worm1", move))[0] == "running":
                        self.operating_s = (await remote.read("worm1.operating_time_s"))[
                            0
                        ] or self.operating_s
                        await asyncio.sleep(0.02)


@pytest.mark.parametrize("kills", [2, *accept(50)])
async def test_sigkill_loses_no_acknowledged_record_and_few_seconds_of_counters(folder, kills):
    rng, witness, worst_s = random.Random(kills), Witness(), 0
    text = light_plant() if kills == 2 else mekik("init", "worm_axis").out
    for number in range(kills):
        with start(folder, text) as runtime:
            long_move, before_s = number % 2, witness.operating_s
            working = asyncio.create_task(witness.work(runtime.connect(), long_move))
            await until(lambda before_s=before_s: witness.operating_s != before_s)
            await asyncio.sleep(rng.uniform(5.5, 9) if long_move else rng.uniform(0, 2))
            for child in ("service", "control"):
                runtime.kill(child, signal.SIGKILL)
            runtime.stop(signal.SIGKILL)
            await working
        assert rows(folder, "PRAGMA integrity_check") == [("ok",)]
        assert {note for (note,) in rows(folder, "SELECT note FROM maintenance")} >= set(
            witness.notes
        )
        kept = rows(
            folder, "SELECT content ->> 'operating_s' FROM learned WHERE identity = 'counters'"
        )
        worst_s = max(worst_s, witness.operating_s - (kept[0][0] if kept else 0))
    print(f"\n{kills} kills: {len(witness.notes)} records kept, counters {worst_s:.1f} s behind")
    assert worst_s <= 5
    assert len(rows(folder, "SELECT DISTINCT run FROM commands WHERE result = 'running'")) <= 1


async def test_a_disk_that_takes_no_more_raises_an_alarm_and_the_machine_works_on(runtime):
    async def alarm():
        return (await remote.read("worm1.alarms.storage_fault"))[0]

    async def no_alarm():
        return not await alarm()

    service = runtime.pid("service")
    async with runtime.connect() as remote:
        await ready(remote)
        limits = resource.prlimit(service, resource.RLIMIT_FSIZE)
        resource.prlimit(service, resource.RLIMIT_FSIZE, (4000, limits[1]))
        try:
            assert await do(remote, "maintain", "backlash_deg", "replaced", "late") == "failed"
            await until(alarm)
            assert await do(remote, "move_to", 5) == "done"
        finally:
            resource.prlimit(service, resource.RLIMIT_FSIZE, limits)
        await until(no_alarm)
    assert rows(runtime.folder, "SELECT note FROM maintenance") == [("late",)]
    query = "SELECT result FROM commands WHERE command = 'move_to' ORDER BY rowid DESC LIMIT 1"
    await until(lambda: rows(runtime.folder, query) == [("done",)])


async def test_commands_alarms_and_trips_are_kept_across_a_restart_of_the_service(runtime):
    folder = runtime.folder
    async with runtime.connect() as remote:
        await ready(remote)
        await remote.start("worm1.move_to", [100])
        with runtime.service_killed():
            runtime.twin(fault="emergency_stop")
    runtime.expect(r"Recorded \S+emergency_stop")
    async with runtime.connect() as remote:
        with pytest.raises(Refused):
            await remote.start("worm1.enable")
        await do(remote, "record")
    assert mekik("backup", folder, folder.with_name("mekik.db")).status == 0
    assert runtime.stop() == 0  # the recording that was asked for is then cut short, and written
    commands = rows(folder, "SELECT command, result FROM commands")[-4:]
    alarms = rows(folder.parent, "SELECT name FROM alarms WHERE name != 'storage_fault'")
    assert alarms == [("emergency_stop",)]
    assert [(c, r in ("failed", "aborted") or r) for c, r in commands] == [
        *(("enable", "done"), ("move_to", True), ("enable", "refused"), ("record", "done"))
    ]
    trip, asked = sorted((folder / "recordings").iterdir(), key=lambda path: "record-" in path.name)
    for path, cause in ((trip, "emergency_stop"), (asked, "record")):
        found = mekik("replay", path, "--json").json
        assert (found["identical"], found["cause"]["name"]) == (True, cause)


def test_it_runs_with_an_alarm_after_setting_a_damaged_database_aside(folder, monkeypatch):
    folder.mkdir()
    (folder / "mekik.db").write_bytes(damaged := os.urandom(9000))
    with start(folder, light_plant()) as runtime:
        name = runtime.expect(r"worm1.storage_fault: .* kept as (\S+),")
        runtime.expect("Processes")
        let_in(folder, own_identity().certificate)
        monkeypatch.setenv("MEKIK_USER", "maintainer")
        monkeypatch.setenv("MEKIK_PASSWORD", PASSWORD)
        call = "call", "worm1.maintain", "backlash_deg", "replaced", "a=b", "--url", runtime.url
        wait_for(lambda: runtime.metrics().get(("mekik_state", "worm1", "starting")) == 0)
        ran = mekik(*call)
        assert ran.status == 0
    assert (folder / name).read_bytes() == damaged
    assert rows(folder, "SELECT note FROM maintenance") == [("a=b",)]
