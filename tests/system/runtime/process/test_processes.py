"""Killing and stopping the processes in mid-move, with the twin in a process of its own."""

import asyncio
import contextlib
import signal
import subprocess

import pytest

from hmi.opcua.connecting import Unreachable
from runtime.base.errors import InputError
from runtime.process import buses
from runtime.twin import side_port
from runtime.twin.address import TwinAddress
from tests.support.cli import mekik
from tests.support.processes import FREE_PORTS, MEKIK, Process, until
from tests.support.rig import accept, example_plant
from tests.support.secured import worm_plant

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")

DOWN = {("mekik_control_up", "worm1"): 0, ("mekik_simulated", "worm1"): 1}


@pytest.fixture
def plant(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(worm_plant())
    return path


@pytest.fixture
def twin(plant):
    """Gives a function that asks the twin for a true value."""
    with Process(plant.parent, "twin", plant, "--late-tolerance-ms", 5000) as process:
        process.expect("Control them")
        port = TwinAddress.of(plant).side_port
        yield lambda name: side_port.ask(port, side_port.Question()).truth[f"worm1.{name}"]
        assert process.stop() == 0, process.log  # 1 would be a violation


@pytest.fixture
def runtime(plant, twin):
    with Process(plant.parent, "run", plant, "--twin", *FREE_PORTS) as process:
        process.expect("devices of `mekik twin`")
        yield process


async def do(remote, command, *values):
    async def started():
        return await remote.read("worm1.state") not in (["starting"], [None])

    await until(started)
    result = await remote.finish("worm1", await remote.start(f"worm1.{command}", values))
    assert result == ("done", "")


async def cruise(runtime, twin):
    async with runtime.connect() as remote:
        await do(remote, "enable")
        move = await remote.start("worm1.move_to", [165.0])
    await until(lambda: twin("speed_deg_s") > 14)
    return move


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGSTOP])
async def test_without_the_control_process_the_drive_stops_by_its_heartbeat(runtime, twin, number):
    await cruise(runtime, twin)
    runtime.kill("control", number)
    await until(lambda: twin("drive_state") == "fault" and twin("brake_closed"))
    assert (twin("drive_error_code"), twin("speed_deg_s")) == (0x8130, 0)
    stopped_at = twin("position_deg")
    assert stopped_at < 160
    if number == signal.SIGKILL:
        assert runtime.popen.wait(60) == 1
        assert "The control process was killed by SIGKILL" in runtime.log
        return
    async with runtime.connect() as remote:
        await until(lambda: runtime.metrics() == DOWN)
        await asyncio.sleep(0.2)
        assert await remote.read("worm1.position_deg", "worm1.state") == [None, None]
        runtime.kill("control", signal.SIGCONT)

        async def faulted():
            return await remote.read("worm1.state") == ["fault"]

        await until(faulted)
        assert twin("position_deg") == stopped_at
        for command in (("reset",), ("enable",), ("move_to", stopped_at - 2)):
            await do(remote, *command)
        assert twin("position_deg") == pytest.approx(stopped_at - 2, abs=0.002)


async def test_without_the_service_process_the_axis_stops_and_opc_ua_comes_back(runtime, twin):
    move = await cruise(runtime, twin)
    runtime.kill("service", signal.SIGKILL)
    await until(lambda: twin("speed_deg_s") == 0)
    await asyncio.sleep(0.5)  # the end of the ramp may stick and slip
    stopped_at = twin("position_deg")
    runtime.expect("service process is back")
    async with runtime.connect() as remote:
        result, reason = await remote.outcome("worm1", move)
        assert (result, reason) == ("aborted", "the link to the service process fell silent")
        assert twin("position_deg") == pytest.approx(stopped_at, abs=0.002)
        await do(remote, "move_to", stopped_at - 2)
    assert twin("position_deg") == pytest.approx(stopped_at - 2, abs=0.002)


@pytest.mark.parametrize("number", [signal.SIGTERM, *accept(signal.SIGINT), signal.SIGKILL])
async def test_ending_the_command_ramps_down_brakes_and_switches_off(runtime, twin, number):
    await cruise(runtime, twin)
    assert runtime.stop(number) == (-number if number == signal.SIGKILL else 0)
    await until(lambda: twin("drive_state") == "switch on disabled")
    await asyncio.sleep(1)  # long enough to miss the heartbeat, if it were still watched
    assert (twin("drive_state"), twin("brake_closed")) == ("switch on disabled", True)
    assert twin("position_deg") < 160

    async def gone():
        with contextlib.suppress(Unreachable):
            async with runtime.connect():
                return False
        return True

    await until(gone)


async def test_a_restart_moves_nothing_and_keeps_what_was_learned(plant, runtime, twin):
    async with runtime.connect() as remote:
        await do(remote, "enable")
        for target in (3.0, 0.0, 3.0, 0.0, 3.0, 0.0):
            await do(remote, "move_to", target)
        (learned,) = await remote.read("worm1.backlash_deg")
    assert learned == pytest.approx(0.061, rel=0.1)
    await cruise(runtime, twin)
    runtime.stop()
    stopped_at = twin("position_deg")
    with Process(plant.parent, "run", plant, "--twin", *FREE_PORTS) as again:
        async with again.connect() as remote:
            await do(remote, "enable")
            assert await remote.read("worm1.backlash_deg") == [pytest.approx(learned, rel=0.05)]
    assert twin("position_deg") == pytest.approx(stopped_at, abs=0.001)


def test_a_second_runtime_gets_neither_the_data_folder_nor_the_bus(plant, runtime):
    for flags, message in (
        ((), "plant-twin-data: cannot be used (another mekik is using it)"),
        (("--data-dir", plant.parent / "other"), "buses.can0: another mekik is the master"),
    ):
        command = [MEKIK, "run", plant, "--twin", *FREE_PORTS, *flags]
        ran = subprocess.run(command, capture_output=True, text=True, timeout=60)
        assert (ran.returncode, message in ran.stderr) == (2, True), ran.stderr
    assert "node_lost" not in runtime.log


async def test_faults_can_be_injected_into_a_running_twin(plant):
    with Process(plant.parent, "run", plant, "--twin", *FREE_PORTS) as runtime:
        runtime.expect("on simulated devices")
        changed = mekik("twin", plant, "--set", "worm1.backlash_deg=0.1", "--json")
        assert changed.json["truth"]["worm1.backlash_deg"] == pytest.approx(0.1)
        deep = "worm1.backlash_deg=" + "[" * 2000
        mekik("twin", plant, "--set", deep).assert_bad_input("Give it as")
        mekik("twin", plant, "--fault", "jamm").assert_bad_input("Did you mean jam?")
        mekik("twin", plant, "--fault", "emergency_stop")
        runtime.expect("worm1.emergency_stop: the emergency-stop chain is open")
        assert runtime.metrics()["mekik_alarm_active", "emergency_stop", "worm1"] == 1
    mekik("twin", plant, "--truth").assert_bad_input("its twin is not running")


def test_a_missing_can_interface_is_bad_input(plant):
    plant.write_text(plant.read_text().replace('channel = "can0"', 'channel = "mekik-absent"'))
    ran = subprocess.run([MEKIK, "run", plant, *FREE_PORTS], capture_output=True, text=True)
    assert (ran.returncode, ran.stdout, ran.stderr.count("\n")) == (2, "", 1), ran.stderr
    assert "plant.toml: buses.can0: cannot open socketcan channel mekik-absent" in ran.stderr


@pytest.mark.parametrize(
    ("devices", "waived", "outcome"),
    [("twin", False, "may come late"), ("real", True, "may come late"), ("real", False, "waive")],
)
def test_a_real_bus_needs_real_time_priority_unless_that_is_waived(
    monkeypatch, devices, waived, outcome
):
    monkeypatch.setattr(buses, "go_realtime", lambda _: "there is no right to it")
    plant = example_plant({"allow_soft_timing": waived})
    if outcome == "waive":
        with pytest.raises(InputError, match="allow_soft_timing = true"):
            buses.claim_priority(plant, devices)
    else:
        assert outcome in buses.claim_priority(plant, devices)
