"""A signal that the devices cannot give is marked so wherever it shows, and is never 0."""

import gc
from dataclasses import replace
from datetime import UTC, datetime

import aiohttp
import pytest
from asyncua import Server, ua

from hmi.access.client import own_identity
from hmi.asyncua_adapter import NodeStore
from hmi.opcua import companion
from hmi.opcua.machine_nodes import MachineNodes
from hmi.opcua.space import Space
from runtime.cycle.controller import Status
from runtime.records.remaining_life import wear_values
from tests.support.cli import mekik
from tests.support.processes import PASSWORD, let_in, until, wait_for
from tests.support.rig import without_torque
from tests.support.secured import Secured, do, light_plant, make_ready, node, quality, read

NOW = datetime.now(UTC)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("no_torque")
    with Secured(folder, without_torque(light_plant(), folder)) as process:
        yield process


@pytest.fixture
async def client(plant):
    async with plant.client() as connected:
        await make_ready(connected)
        yield connected


async def test_opc_ua_gives_bad_not_supported_and_no_value(client):
    await do(client, "worm1.move_to", 1.0)
    data = await node(client, "worm1.torque_nm").read_data_value(raise_on_bad_status=False)
    assert (data.StatusCode.name, data.Value.Value) == ("BadNotSupported", None)
    assert await quality(client, "worm1.speed_deg_s") == "Good"
    assert "stall check" in await read(client, "worm1.features_off")


async def test_a_hung_control_process_outranks_the_mark_until_it_is_back(plant, client):
    async def is_given(name):
        return await quality(client, "worm1.torque_nm") == name

    with plant.hung("control"):
        assert await until(lambda: is_given("BadNoCommunication"))
    assert await until(lambda: is_given("BadNotSupported"))


async def test_the_json_api_names_it_and_the_metrics_leave_it_out(plant, client):
    jar = aiohttp.CookieJar(unsafe=True)
    async with aiohttp.ClientSession(plant.panel_url, cookie_jar=jar) as session:
        await session.post("/api/session", json={"name": "viewer", "password": PASSWORD})
        worm = (await (await session.get("/api/state")).json())["machines"]["worm1"]
    assert (worm["not_available"], worm["signals"]["torque_nm"]) == (["torque_nm"], None)
    names = {name for name, *_ in plant.metrics()}
    assert "mekik_position_radians" in names
    assert "mekik_torque_newton_meters" not in names


def test_status_says_not_available_and_keeps_null_in_its_json(plant, monkeypatch):
    let_in(plant.folder, own_identity().certificate)
    monkeypatch.setenv("MEKIK_PASSWORD", PASSWORD)
    status = "status", "--url", plant.url, "--user", "viewer"
    wait_for(lambda: mekik(*status, "--json").json["signals"]["worm1.speed_deg_s"] is not None)
    found = mekik(*status, "--json").json
    assert found["not_available"] == ["worm1.torque_nm"]
    assert found["signals"]["worm1.torque_nm"] is None
    lines = [" ".join(line.split()) for line in mekik(*status).out.splitlines()]
    assert "torque_nm not available" in lines
    assert any(line.startswith("features_off torque signal, stall check") for line in lines)


async def test_a_parts_lifetime_counter_figures_and_history_follow_the_mark(worm):
    whole = worm.plant.declaration("worm1")
    signals = tuple(replace(s, available=lambda _: True) for s in whole.signals)
    declaration, server = replace(whole, signals=signals), Server()
    gc.disable()  # collecting would take most of the time, as in the service process
    try:
        await server.init()
    finally:
        gc.enable()
    companion.add_companion_nodes(space := Space(NodeStore(server)))
    nodes = MachineNodes(space, "worm1", declaration)
    sources = [source for source in nodes.histories() if source.series.signal == "backlash_deg"]
    assert len(sources) == 3
    for lacking, wanted in (
        (("backlash_deg",), "BadNotSupported"),
        ((), "BadWaitingForInitialData"),
    ):
        status = Status(worm.machine.signals(), {}, lacking)
        await nodes.show(status, NOW)
        await nodes.show_values(wear_values(declaration, status.signals, {}, lacking), NOW)
        for source in sources:
            live = server.iserver.aspace.read_attribute_value(
                source.variable.node, ua.AttributeIds.Value
            )
            for data in (live, source.data_value((0.0, None))):
                assert (data.StatusCode.name, data.Value.Value) == (wanted, None)
            assert source.data_value((0.0, 0.1)).StatusCode.is_good()
