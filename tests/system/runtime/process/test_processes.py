"""Killing and stopping the processes in mid-move, with the twin in a process of its own."""

import contextlib
import math
import signal
from functools import partial

import pytest

from hmi.opcua.connecting import Unreachable
from runtime.twin import side_port
from runtime.twin.address import TwinAddress
from tests.support.cli import mekik
from tests.support.processes import FREE_PORTS, PATIENCE_S, Process, kept_running, until
from tests.support.rig import accept
from tests.support.secured import light_plant

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")

DOWN = {("mekik_control_up", "worm1"): 0, ("mekik_simulated", "worm1"): 1}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    path = tmp_path_factory.mktemp("processes") / "plant.toml"
    path.write_text(light_plant())
    return path


class Twin:
    def __init__(self, plant):
        self.ask = partial(side_port.ask, TwinAddress.of(plant).side_port, side_port.Question())

    def __call__(self, name):
        """Return a true value."""
        return self.ask().truth[f"worm1.{name}"]

    async def run_for(self, seconds):
        end_s = self.ask().time_s + seconds
        await until(lambda: self.ask().time_s >= end_s)


@pytest.fixture(scope="module")
def twin(plant):
    with Process(plant.parent, "twin", plant, "--late-tolerance-ms", 5000) as process:
        process.expect("Control them")
        yield Twin(plant)
        assert process.stop() == 0, process.log  # 1 would be a violation


@pytest.fixture(scope="module")
def running(plant, twin):
    with kept_running(lambda: Process(plant.parent, "run", plant, "--twin", *FREE_PORTS)) as get:
        yield get


@pytest.fixture
def runtime(running):
    running().expect("devices of `mekik twin`")
    return running()


async def do(remote, command, *values):
    async def started():
        return await remote.read("worm1.state") not in (["starting"], [None])

    await until(started)
    result = await remote.finish("worm1", await remote.start(f"worm1.{command}", values))
    assert result == ("done", "")


async def enable(remote):
    for command in ("reset", "enable"):
        await do(remote, command)


async def cruise(runtime, twin):
    async with runtime.connect() as remote:
        await enable(remote)
        move = await remote.start("worm1.move_to", [-math.copysign(165, twin("position_deg"))])
    await until(lambda: abs(twin("speed_deg_s")) > 14)
    return move


async def assert_stopped_by_heartbeat(twin):
    await until(lambda: twin("drive_state") == "fault" and twin("brake_closed"))
    assert (twin("drive_error_code"), twin("speed_deg_s")) == (0x8130, 0)
    assert abs(twin("position_deg")) < 160


async def assert_ended_in_order(runtime, twin):
    await until(lambda: twin("drive_state") == "switch on disabled")
    await twin.run_for(1)  # long enough to miss the heartbeat, if it were still watched
    assert (twin("drive_state"), twin("brake_closed")) == ("switch on disabled", True)
    assert abs(twin("position_deg")) < 160

    async def gone():
        with contextlib.suppress(Unreachable):
            async with runtime.connect():
                return False
        return True

    await until(gone)


def test_a_second_runtime_gets_neither_the_data_folder_nor_the_bus(plant, runtime):
    since = len(runtime.log)
    for flags, message in (
        ((), "plant-twin-data: cannot be used (another mekik is using it)"),
        (("--data-dir", plant.parent / "other"), "buses.can0: another mekik is the master"),
    ):
        mekik("run", plant, "--twin", *FREE_PORTS, *flags).assert_bad_input(message)
    assert "node_lost" not in runtime.log[since:]


async def test_while_the_control_process_hangs_the_drive_stops_by_its_heartbeat(runtime, twin):
    async def blind():
        return await remote.read("worm1.position_deg", "worm1.state") == [None, None]

    async def faulted():
        return await remote.read("worm1.state") == ["fault"]

    await cruise(runtime, twin)
    async with runtime.connect() as remote:
        with runtime.hung("control"):
            await assert_stopped_by_heartbeat(twin)
            stopped_at = twin("position_deg")
            await until(lambda: runtime.metrics() == DOWN)
            await until(blind)
        await until(faulted)
        assert twin("position_deg") == stopped_at
        await enable(remote)
        await do(remote, "move_to", stopped_at - 2)
        assert twin("position_deg") == pytest.approx(stopped_at - 2, abs=0.002)


async def test_without_the_service_process_the_axis_stops_and_opc_ua_comes_back(runtime, twin):
    move = await cruise(runtime, twin)
    with runtime.service_killed():
        await until(lambda: twin("speed_deg_s") == 0)
        await twin.run_for(0.5)  # the end of the ramp may stick and slip
        stopped_at = twin("position_deg")
    async with runtime.connect() as remote:
        result, reason = await remote.outcome("worm1", move)
        assert (result, reason) == ("aborted", "the link to the service process fell silent")
        assert twin("position_deg") == pytest.approx(stopped_at, abs=0.002)
        await do(remote, "move_to", stopped_at - 2)
    assert twin("position_deg") == pytest.approx(stopped_at - 2, abs=0.002)


async def test_a_restart_ends_in_order_moves_nothing_and_keeps_what_was_learned(running, twin):
    async with (runtime := running()).connect() as remote:
        await enable(remote)
        start_deg = twin("position_deg")
        for step_deg in (3.0, 0.0, 3.0, 0.0, 3.0, 0.0):
            await do(remote, "move_to", start_deg + step_deg)
        (learned,) = await remote.read("worm1.backlash_deg")
    assert learned == pytest.approx(0.061, rel=0.1)
    await cruise(runtime, twin)
    assert runtime.stop(signal.SIGTERM) == 0
    await assert_ended_in_order(runtime, twin)
    stopped_at = twin("position_deg")
    async with running().connect() as remote:
        await do(remote, "enable")
        assert await remote.read("worm1.backlash_deg") == [pytest.approx(learned, rel=0.05)]
    assert twin("position_deg") == pytest.approx(stopped_at, abs=0.001)


@pytest.mark.parametrize("number", [*accept(signal.SIGINT), signal.SIGKILL])
async def test_ending_the_command_ramps_down_brakes_and_switches_off(runtime, twin, number):
    await cruise(runtime, twin)
    assert runtime.stop(number) == (-number if number == signal.SIGKILL else 0)
    await assert_ended_in_order(runtime, twin)


async def test_a_killed_control_process_stops_the_drive_and_ends_the_command(runtime, twin):
    await cruise(runtime, twin)
    runtime.kill("control", signal.SIGKILL)
    await assert_stopped_by_heartbeat(twin)
    assert runtime.popen.wait(PATIENCE_S) == 1
    assert "The control process was killed by SIGKILL" in runtime.log
