"""A signal that the devices cannot give is marked so wherever it shows, and is never 0."""

import csv
import signal
from dataclasses import replace
from datetime import UTC, datetime

import aiohttp
import msgspec
import pytest
from asyncua import Server, ua

from hmi.access.client import own_identity
from hmi.asyncua_adapter import NodeStore
from hmi.opcua import companion
from hmi.opcua.machine_nodes import MachineNodes
from hmi.opcua.space import Space
from runtime.cycle.controller import Status
from runtime.machine.plant import load_plant
from runtime.records.recording import write_recording
from runtime.records.remaining_life import RemainingLife, wear_values
from runtime.twin.taping import Taping
from tests.support.cli import mekik
from tests.support.panel import wait_for
from tests.support.processes import PASSWORD, let_in, until
from tests.support.rig import Rig, without_torque
from tests.support.secured import Secured, do, make_ready, node, quality, read, worm_plant

NOW = datetime.now(UTC)


@pytest.fixture
def rig(make, tmp_path):
    (tmp_path / "plant.toml").write_text(without_torque(worm_plant(), tmp_path))
    return make(Rig, load_plant(tmp_path / "plant.toml"))


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("no_torque")
    with Secured(folder, without_torque(worm_plant(), folder)) as process:
        yield process


@pytest.fixture
async def client(plant):
    async with plant.client() as connected:
        await make_ready(connected)
        yield connected


def status_of(rig):
    return rig.controller.status()[rig.name]


def test_without_torque_feedback_the_axis_moves_and_lacks_only_its_torque(rig):
    rig.do("move_to", position_deg=7.3)
    assert rig.truth("position_deg") == pytest.approx(7.3, abs=0.002)
    status = status_of(rig)
    assert (status.not_available, status.signals["torque_nm"]) == (("torque_nm",), None)
    assert status.signals["features_off"].startswith("torque signal, stall check")


def test_a_drive_that_is_gone_does_not_make_its_torque_not_available(worm):
    assert (status_of(worm).not_available, worm.signal("features_off")) == ((), "")
    worm.fault("bus_off")
    worm.wait(1)
    assert (status_of(worm).not_available, worm.signal("torque_nm")) == ((), None)


def test_a_status_without_the_mark_has_every_signal_available():
    older = msgspec.msgpack.encode({"type": "Status", "signals": {"a": None}, "alarms": {}})
    assert msgspec.msgpack.decode(older, type=Status).not_available == ()


def test_a_recording_has_no_torque_in_its_csv_and_says_why_in_its_plot(rig, tmp_path):
    taping = Taping(rig)
    rig.do("move_to", position_deg=3)
    rig.fault("emergency_stop")
    rig.wait(2.5)
    write_recording(taping.recording(), path := tmp_path / "trip.rec")
    table, plot = tmp_path / "t.csv", tmp_path / "t.svg"
    ran = mekik("replay", path, "--csv", table, "--plot", plot, "--signal", "worm1.torque_nm")
    assert ran.status == 0, ran
    with table.open() as file:
        assert {row["worm1.torque_nm"] for row in csv.DictReader(file)} == {""}
    assert "not available" in plot.read_text()
    assert "ytick" not in plot.read_text()


async def test_opc_ua_gives_bad_not_supported_and_no_value(client):
    await do(client, "worm1.move_to", 1.0)
    data = await node(client, "worm1.torque_nm").read_data_value(raise_on_bad_status=False)
    assert (data.StatusCode.name, data.Value.Value) == ("BadNotSupported", None)
    assert await quality(client, "worm1.speed_deg_s") == "Good"
    assert "stall check" in await read(client, "worm1.features_off")


async def test_a_hung_control_process_outranks_the_mark_until_it_is_back(plant, client):
    async def is_given(name):
        return await quality(client, "worm1.torque_nm") == name

    plant.kill("control", signal.SIGSTOP)
    try:
        assert await until(lambda: is_given("BadNoCommunication"))
    finally:
        plant.kill("control", signal.SIGCONT)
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


def test_a_part_that_cannot_be_measured_any_more_has_no_figures_from_old_readings(worm):
    declaration, old = (
        worm.plant.declaration("worm1"),
        RemainingLife("given", "step", 0.5, 1e-8, (1, 2, 3)),
    )
    values = wear_values(
        declaration, {"backlash_deg": None}, {"backlash_deg": old}, ["backlash_deg"]
    )
    assert values.pop("wear.backlash_deg.forecast") == "not_available"
    assert set(values.values()) == {None, "none"}


async def test_a_parts_lifetime_counter_figures_and_history_follow_the_mark(worm):
    whole = worm.plant.declaration("worm1")
    signals = tuple(replace(s, available=lambda _: True) for s in whole.signals)
    declaration, server = replace(whole, signals=signals), Server()
    await server.init()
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
