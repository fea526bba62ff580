"""`mekik demo`: a stock OPC UA client, the two processes, the twin, and back."""

import asyncio
import json
import math
import signal
import subprocess

import aiohttp
import pytest
from asyncua import Client, ua

from hmi.opcua.connecting import connect
from tests.support.cli import mekik
from tests.support.processes import FREE_PORTS, MEKIK, Process, until

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """Its client has made one move, and has then been stopped by somebody else."""
    with Process(tmp_path_factory.mktemp("demo"), "demo", "worm_axis", *FREE_PORTS) as process:
        process.expect(r"move_to position_deg=\S+ +done")
        assert mekik("call", "worm1.stop", "--url", process.url).out == "worm1.stop: done\n"
        process.expect("gives way: worm1")
        yield process
        assert process.stop(signal.SIGINT) == 0


@pytest.fixture
async def node(demo):
    """Gives the nodes of an enabled machine by name."""
    async with connect(demo.url) as remote:
        for command in ("stop", "reset", "enable"):
            await remote.finish("worm1", await remote.start(f"worm1.{command}"))
    async with Client(demo.url) as client:
        index = await client.get_namespace_index("urn:mekik")
        yield lambda name: client.get_node(ua.NodeId(name, index))


async def call(node, command, *arguments):
    return await node("worm1").call_method(node(f"worm1.{command}").nodeid, *arguments)


async def outcome(node, command_id):
    async def ended():
        found = await call(node, "outcome", command_id)
        return found[0] != "running" and found

    return await until(ended)


async def test_once_it_has_given_way_the_demos_client_commands_no_more(demo, node):
    def cycles():
        return demo.metrics()["mekik_cycles_total", "worm1"]

    last, end = await node("worm1.command_id").read_value(), cycles() + 250  # it pauses for 150
    while cycles() < end:  # noqa: ASYNC110
        await asyncio.sleep(0.2)
    assert await node("worm1.command_id").read_value() == last
    assert await node("worm1.state").read_value() == "ready"


async def test_the_panel_needs_no_log_in_but_has_the_same_guards(demo, node):
    async def answer(method, path, **options):
        async with session.request(method, f"/api/{path}", **options) as response:
            return response.status, await response.json()

    last, enable = await node("worm1.command_id").read_value(), {"command": "worm1.enable"}
    async with aiohttp.ClientSession(demo.panel_url) as session:
        for headers, status in (({"Host": "evil.example"}, 421), ({"Origin": "null"}, 403)):
            assert (await answer("POST", "commands", json=enable, headers=headers))[0] == status
        assert (await answer("POST", "commands", data=json.dumps(enable)))[0] == 415
        assert await node("worm1.command_id").read_value() == last
        for change, active in (({"fault": "jam"}, ["jam"]), ({"clear": "jam"}, [])):
            _, controls = await answer("POST", "twin/worm1", json=change)
            assert [fault["name"] for fault in controls["faults"] if fault["active"]] == active
        _, [part] = await answer("GET", "wear")
        _, past = await answer("GET", f"wear/{part['part']}")
        assert (part["forecast"], len(past["readings"]) > 20) == ("given", True)
        async with session.get("/") as page:
            policy = page.headers["Content-Security-Policy"]
    assert ("default-src 'none'" in policy, "unsafe" in policy) == (True, False)


async def test_a_move_comes_back_over_opc_ua_and_metrics(demo, node):
    move = await call(node, "move_to", 17.3)
    assert await node("worm1.state").read_value() == "busy"
    assert (await outcome(node, move))[0] == "done"
    assert await node("worm1.position_deg").read_value() == pytest.approx(17.3, abs=0.002)
    metrics = demo.metrics()
    assert math.degrees(metrics["mekik_position_radians", "worm1"]) == pytest.approx(
        17.3, abs=0.002
    )
    assert metrics["mekik_state", "worm1", "ready"] == 1
    assert metrics["mekik_state", "worm1", "busy"] == 0
    assert metrics["mekik_cycles_total", "worm1"] > 100
    assert all(name.startswith("mekik_") and "worm1" in labels for name, *labels in metrics)


async def test_signals_have_type_unit_range_and_timestamps(node):
    position = node("worm1.position_deg")
    data = await position.read_data_value()
    assert data.Value.VariantType == await position.read_data_type_as_variant_type()
    assert data.Value.VariantType == ua.VariantType.Double
    assert data.SourceTimestamp <= data.ServerTimestamp
    assert (await node("worm1.position_deg.EngineeringUnits").read_value()).UnitId == 17476
    assert await node("worm1.position_deg.EURange").read_value() == ua.Range(-170, 170)


async def test_every_declared_name_is_a_node(node):
    described = mekik("describe", "worm_axis", "--json").json
    names = [row["name"] for row in described["signals"] + described["commands"]]
    names += [row["name"].replace(".", ".alarms.", 1) for row in described["alarms"]]
    for name in names:
        assert (await node(name).read_description()).Text


async def test_what_is_not_learned_yet_is_bad_and_has_no_metric(demo, node):
    data = await node("worm1.adjustment_mm").read_data_value(raise_on_bad_status=False)
    assert data.StatusCode.name == "BadWaitingForInitialData"
    assert ("mekik_adjustment_meters", "worm1") not in demo.metrics()


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ((), "BadArgumentsMissing"),
        ((1.0, 2.0), "BadTooManyArguments"),
        (("7",), "BadInvalidArgument BadTypeMismatch"),
        ((True,), "BadInvalidArgument BadTypeMismatch"),
        (([1.0],), "BadInvalidArgument BadTypeMismatch"),
        ((math.nan,), "BadInvalidArgument BadOutOfRange"),
        ((171,), "BadInvalidArgument BadOutOfRange"),
    ],
)
async def test_a_bad_call_gets_its_status_and_starts_nothing(node, arguments, status):
    owner, method = node("worm1"), node("worm1.move_to").nodeid
    request = ua.CallMethodRequest(owner.nodeid, method, list(map(ua.Variant, arguments)))
    (result,) = await owner.session.call([request])
    assert " ".join(s.name for s in (result.StatusCode, *result.InputArgumentResults)) == status
    assert await node("worm1.command").read_value() == "enable"


async def test_stop_does_not_wait_behind_a_move_and_a_refusal_has_its_reason(node):
    move = await call(node, "move_to", -160)
    with pytest.raises(ua.uaerrors.BadInvalidState):
        await call(node, "disable")
    assert "busy with move_to" in await node("worm1.refusal").read_value()
    stop = await call(node, "stop")
    assert await outcome(node, move) == ["aborted", "stop was commanded"]
    assert (await outcome(node, stop))[0] == "done"


async def test_a_jog_that_is_not_renewed_ends(node):
    jog = await call(node, "jog", 5.0)
    assert await outcome(node, jog) == ["aborted", "it was not renewed in time"]
    with pytest.raises(ua.uaerrors.BadInvalidState):
        await call(node, "renew", jog)


async def test_signals_cannot_be_written_not_even_as_admin(demo, node):
    with pytest.raises(ua.uaerrors.BadNotWritable):
        await node("worm1.position_deg").write_value(1.0)
    with pytest.raises(ua.UaError):
        async with Client(demo.url.replace("//", "//admin:x@")):
            pass


async def test_status_and_call_are_clients(demo, node):
    def run(*arguments):
        return asyncio.to_thread(mekik, *arguments, "--url", demo.url)

    assert (await run("call", "worm1.move_to", "-2.5")).out == "worm1.move_to: done\n"
    signals = (await run("status", "--json")).json["signals"]
    assert signals["worm1.position_deg"] == pytest.approx(-2.5, abs=0.002)
    assert (await run("call", "worm1.jog", "5", "--hold-s", "0.5")).status == 0
    refused = await run("call", "worm1.move_to", "position_deg=200", "--json")
    assert (refused.status, refused.json["result"]) == (1, "refused")
    assert refused.json["reason"] == "position_deg is 200.0; give -170 to 170"
    (await run("call", "worm1.moveto", "1")).assert_bad_input("Did you mean worm1.move_to?")
    (await run("call", "worm1.move_to", "nan")).assert_bad_input("Give a number")
    (await run("call", "worm1.move_to")).assert_bad_input("takes position_deg")
    (await run("status", "worm2")).assert_bad_input("Did you mean worm1?")


async def test_ctrl_c_in_call_stops_the_move(demo, node):
    command = [MEKIK, "call", "worm1.move_to", "165", "--url", demo.url]
    process = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE)

    async def moving():
        return await node("worm1.speed_deg_s").read_value() > 10

    await until(moving)
    process.send_signal(signal.SIGINT)
    assert b"aborted" in (await process.communicate())[0]
    assert await node("worm1.command").read_value() == "stop"


async def test_a_port_in_use_is_bad_input(demo):
    port = demo.url.rpartition(":")[2]
    ran = await asyncio.to_thread(
        mekik, "demo", "worm_axis", "--opcua-port", port, "--http-port", 0
    )
    ran.assert_bad_input(f"--opcua-port: port {port} cannot be used")


@pytest.mark.accept
async def test_the_demo_holds_the_platforms_buttons(tmp_path):
    with Process(tmp_path, "demo", "screw_platform", "scissor_lift", *FREE_PORTS) as demo:
        demo.expect(r"scissor1.move_to height_m=2.5 +done: height_m 2.(49|5)")
        demo.expect(r"platform1.go_to_landing landing=1 +done: height_m (1.99|2)")


@pytest.mark.accept  # test_node_client has one such job
async def test_the_shuttles_jobs_run_over_opc_ua_in_the_demo(tmp_path):
    async def work(remote, machine):
        async def started():
            return await remote.read(f"{machine}.state") == ["disabled"]

        await until(started)
        for command, count in (("enable", None), ("store", 4), ("retrieve", 3)):
            job = await remote.start(f"{machine}.{command}")
            assert await remote.finish(machine, job) == ("done", "")
            assert await remote.read(f"{machine}.pallet_count") == [count]

    with Process(tmp_path, "demo", "shuttle", "shuttle_crank", "--idle", *FREE_PORTS) as demo:
        async with connect(demo.url) as remote:
            engagements = "mekik_clutch_engagements", "lift_clutch", "shuttle1"
            before = await until(lambda: demo.metrics()[engagements])  # from its simulated past
            await asyncio.gather(work(remote, "shuttle1"), work(remote, "shuttle2"))
        metrics = demo.metrics()
    assert metrics["mekik_pallets", "shuttle1"] == 3
    assert metrics["mekik_load_grams", "shuttle2"] == pytest.approx(1e6, rel=0.05)
    assert metrics[engagements] == before + 4
