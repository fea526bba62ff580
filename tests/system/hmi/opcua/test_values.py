"""The nodes and their values: ids, types, quality, the Machinery model, deadbands and history."""

import contextlib
import csv
import signal
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from hmi.opcua import machinery
from runtime.records import database, history
from runtime.records.store import Moment, Store
from tests.support.cli import mekik
from tests.support.processes import until
from tests.support.secured import (
    Secured,
    attribute_of,
    becomes,
    call,
    do,
    make_ready,
    node,
    quality,
    read,
    shuttle_tables,
    walk,
    worm_plant,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")

ATTRIBUTES = ua.AttributeIds
NAMEPLATE = '[machines.worm1.nameplate]\nmanufacturer = "Örnek Makine"\nserial_number = "W-17"\n'
FIRST_DAY = datetime(2024, 3, 1, tzinfo=UTC)
BACKLASH = [0.061 + 0.00001 * hour for hour in range(6000)]


@pytest.fixture(scope="module")
def runtime(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    connection = database.connect(folder / "plant-twin-data")
    with contextlib.closing(connection), database.transaction(connection):
        for hour, value in enumerate(BACKLASH):  # its calendar stands still, so none is thinned
            then = Moment(hour / 1e4, FIRST_DAY.timestamp() + 3600 * hour)
            Store(connection).add_reading("worm1", "backlash_deg", then, 0.0, value)
    with Secured(folder, worm_plant(NAMEPLATE)) as process:
        yield process


@pytest.fixture
async def client(runtime):
    async with runtime.client("maintainer") as connected:
        await make_ready(connected)
        yield connected


async def values_of_machines(client):
    nodes = [n for n in await walk(client) if n.NamespaceIndex == 2]
    classes = await attribute_of(client, nodes, ATTRIBUTES.NodeClass)
    variables = [n for n in nodes if classes[n].Value.Value == ua.NodeClass.Variable]
    return await attribute_of(client, variables, ATTRIBUTES.Value)


async def test_every_value_has_its_declared_type_and_both_timestamps(client):
    await do(client, "worm1.move_to", 1.0)
    values, ids = await values_of_machines(client), ua.ObjectIds
    types = await attribute_of(client, values, ATTRIBUTES.DataType)
    carried_by = {ids.Duration: ids.Double, 6244: ids.Int32}
    carried_by |= dict.fromkeys((ids.Range, ids.EUInformation, ids.Argument), ids.Structure)
    assert {"worm1.position_deg", "worm1.DeviceHealth"} < {key.Identifier for key in values}
    for key, data in values.items():
        assert data.SourceTimestamp <= data.ServerTimestamp, key
        declared = types[key].Value.Value.Identifier
        if data.StatusCode.name != "BadWaitingForInitialData":
            assert data.StatusCode.is_good(), key
            assert data.Value.VariantType.value == carried_by.get(declared, declared), key


async def test_the_tag_list_is_what_the_server_has(runtime, client):
    tags = list(csv.DictReader(mekik("describe", runtime.plant, "--tags").out.splitlines()))
    nodes = [ua.NodeId.from_string(tag["node_id"]) for tag in tags]
    types, levels = [
        await attribute_of(client, nodes, a) for a in (ATTRIBUTES.DataType, ATTRIBUTES.AccessLevel)
    ]
    for tag, key in zip(tags, nodes, strict=True):
        assert ua.VariantType(types[key].Value.Value.Identifier).name == tag["data_type"]
        assert levels[key].Value.Value == 1 + 2 * (tag["access"] == "read_write") + 4 * int(
            tag["history"]
        )
    plain = {n for n in await values_of_machines(client) if n.Identifier.islower()}
    assert plain == set(nodes)


async def test_node_ids_outlast_a_restart_and_another_machine(runtime, client, tmp_path):
    def picture(found):
        return {
            (key, r.ReferenceTypeId, r.IsForward, r.NodeId, r.BrowseName.to_string())
            for key, references in found.items()
            for r in references
            if "shuttle1" not in f"{key.Identifier} {r.NodeId.Identifier}"
        }

    head, tables = worm_plant(NAMEPLATE).split("[buses.can0]")
    with Secured(tmp_path, f"{head}{shuttle_tables()}[buses.can0]{tables}") as larger:
        async with larger.client() as other:
            assert await read(other, "shuttle1.places") > 0
            assert picture(await walk(other)) == picture(await walk(client))
            assert (await other.get_namespace_array())[2:] == (await client.get_namespace_array())[
                2:
            ]


async def test_the_machinery_model_follows_the_machine(client):
    async def states():
        names = "MachineryItemState", "MachineryOperationMode"
        texts = [(await read(client, f"worm1.{name}.CurrentState")).Text for name in names]
        for name, text in zip(names, texts, strict=True):
            state = client.get_node(await read(client, f"worm1.{name}.CurrentState.Id"))
            assert (await state.read_browse_name()).Name == text
        return (*texts, await read(client, "worm1.DeviceHealth"))

    async def counters():
        names = "OperationCycleCounter", "OperationDuration", "PowerOnDuration"
        return [await read(client, f"worm1.OperationCounters.{name}") for name in names]

    plate = await client.nodes.objects.get_child(["4:Machines", "2:worm1", "3:Identification"])
    assert (await (await plate.get_child("3:Manufacturer")).read_value()).Text == "Örnek Makine"
    assert await (await plate.get_child("3:SerialNumber")).read_value() == "W-17"
    assert await states() == ("NotExecuting", "Processing", 0)
    before, beat = await counters(), await read(client, "worm1.heartbeat")
    await call(client, "worm1.measure_backlash")
    assert await states() == ("Executing", "Maintenance", 2)
    await becomes(client, "worm1.heartbeat", *range(beat + 2, beat + 99))
    for command in ("stop", "disable"):
        await do(client, f"worm1.{command}")
    assert await states() == ("NotAvailable", "Processing", 0)
    cycles, busy_ms, on_ms = await counters()
    assert cycles == before[0] + 1
    assert on_ms >= busy_ms == pytest.approx(1000 * await read(client, "worm1.operating_time_s"))
    assert busy_ms > before[1]
    limits = [
        await read(client, f"worm1.LifetimeCounters.backlash_deg.{n}Value")
        for n in ("Start", "Limit")
    ]
    assert limits == [0.061, 0.2]


@pytest.mark.parametrize(
    ("alarms", "backlash_deg", "health"),
    [
        ((), 0.19, "NORMAL"),
        ((), 0.21, "MAINTENANCE_REQUIRED"),
        (("bus_errors",), None, "MAINTENANCE_REQUIRED"),
        (("bus_errors", "positive_limit"), None, "OFF_SPEC"),
        (("positive_limit", "stall"), None, "FAILURE"),
    ],
)
def test_health_is_the_worst_that_applies(worm, alarms, backlash_deg, health):
    status = worm.controller.status()["worm1"]
    status.signals["backlash_deg"] = backlash_deg
    status.alarms.update(dict.fromkeys(alarms, ""))
    assert machinery.health(worm.plant.declaration("worm1"), status) == health


class Changes:
    def __init__(self):
        self.seen = []

    def datachange_notification(self, _node, _value, data):
        self.seen.append(data.monitored_item.Value)


@pytest.mark.parametrize(("sort", "size"), [("Absolute", 0.34), ("Percent", 0.1)])
async def test_a_deadband_loses_neither_a_slow_drift_nor_a_bad_status(runtime, client, sort, size):
    await do(client, "worm1.move_to", 0.0)
    subscription = await client.create_subscription(50, changes := Changes())
    position = node(client, "worm1.position_deg")
    await subscription.deadband_monitor(position, size, ua.DeadbandType[sort].value, queuesize=50)
    for step in range(1, 9):
        await do(client, "worm1.move_to", step / 10)
    runtime.twin("--fault", "encoder_silent")
    await until(lambda: changes.seen and changes.seen[-1].StatusCode.name == "BadNoCommunication")
    assert await quality(client, "worm1.state") == "Good"
    runtime.twin("--clear", "encoder_silent")
    await becomes(client, "worm1.state", "fault")
    first, second, third = (data.Value.Value for data in changes.seen[:3])
    assert 0.34 < second - first < 0.41
    assert 0.34 < third - second < 0.45
    assert not changes.seen[3].StatusCode.is_good()
    with pytest.raises(bad.BadFilterNotAllowed):
        await subscription.deadband_monitor(node(client, "worm1.state"), 1.0)


async def test_sampling_publishing_and_reporting_can_each_be_set(client):
    subscription = await client.create_subscription(10_000, changes := Changes())
    faster = ua.ModifySubscriptionParameters(subscription.subscription_id, 50.0, 10_000, 100)
    assert (await subscription.update(faster)).RevisedPublishingInterval == 50
    position = node(client, "worm1.position_deg")
    item = await subscription.subscribe_data_change(position, queuesize=99, sampling_interval=1000)
    await do(client, "worm1.move_to", target := await position.read_value() + 20)
    await until(lambda: changes.seen and abs(changes.seen[-1].Value.Value - target) < 0.01)
    first, *_, last = changes.seen
    assert len(changes.seen) <= 3 + (last.SourceTimestamp - first.SourceTimestamp).total_seconds()
    number, modes = subscription.subscription_id, ua.MonitoringMode
    await client.uaclient.set_monitoring_mode(
        ua.SetMonitoringModeParameters(number, modes.Disabled, [item])
    )
    await do(client, "worm1.move_to", target - 20)
    assert changes.seen[-1].Value.Value == pytest.approx(target, abs=0.01)
    await client.uaclient.set_monitoring_mode(
        ua.SetMonitoringModeParameters(number, modes.Reporting, [item])
    )
    await until(lambda: abs(changes.seen[-1].Value.Value - target + 20) < 0.01)


async def test_a_large_subscription_gets_every_value_and_can_be_changed(client):
    subscription = await client.create_subscription(50, changes := Changes(), queue_maxsize=10_000)
    for _ in range(3):
        handles = await subscription.subscribe_data_change([node(client, "worm1.simulated")] * 1000)
    await until(lambda: len(changes.seen) == 3000)
    (result,) = await subscription.modify_monitored_item(handles[0], 100, 10**6)
    assert (result.StatusCode.name, result.RevisedQueueSize) == ("Good", 100)


async def test_all_live_values_go_bad_while_the_control_process_hangs(runtime, client):
    runtime.kill("control", signal.SIGSTOP)
    try:
        await becomes(client, "worm1.heartbeat", None)
        good = {
            n.Identifier
            for n, v in (await values_of_machines(client)).items()
            if v.StatusCode.is_good()
        }
    finally:
        runtime.kill("control", signal.SIGCONT)
    fixed = "EURange", "EngineeringUnits", "Arguments", "StartValue", "LimitValue", "simulated"
    tags = mekik("describe", runtime.plant, "--tags", "--json").json["tags"]
    written = {tag["name"] for tag in tags if tag["access"] == "read_write"}
    assert {
        name for name in good if not name.endswith(fixed) and "Identification" not in name
    } == written
    await becomes(client, "worm1.state", "ready", "fault")


def hour(number):
    return FIRST_DAY + timedelta(hours=number)


@pytest.mark.parametrize(
    ("start", "end", "most", "bounds", "hours"),
    [
        (2, 5, 0, False, [2, 3, 4]),
        (5, 2, 0, False, [5, 4, 3]),
        (2, 5, 0, True, [2, 3, 4, 5]),
        (1.5, 3.5, 0, True, [1, 2, 3, 4]),
        (3.5, 1.5, 0, True, [4, 3, 2, 1]),
        (-2, 1, 0, True, [None, 0, 1]),
        (3, 3, 0, False, [3]),
        (7, None, 2, False, [7, 8]),
        (None, 7, 2, False, [7, 6]),
        (-9, -5, 0, False, []),
        (0, 6000, 0, False, list(range(6000))),
        (5999, -1, 0, False, list(range(5999, -1, -1))),
    ],
)
async def test_wear_history_is_read_by_the_rules_for_raw_values(
    runtime, start, end, most, bounds, hours
):
    async with runtime.client("viewer") as client:
        times = (None if at is None else hour(at) for at in (start, end))
        found = await node(client, "worm1.backlash_deg").read_raw_history(*times, most, bounds)
    assert [data.Value.Value for data in found] == [
        None if h is None else BACKLASH[h] for h in hours
    ]
    assert all(
        d.SourceTimestamp == hour(h) for d, h in zip(found, hours, strict=True) if h is not None
    )


async def test_history_has_the_share_used_and_slow_signals_but_no_fast_ones(client):
    (used,) = await node(client, "worm1.wear.backlash_deg.used_percent").read_raw_history(
        hour(1390), None, 1
    )
    assert used.Value.Value == pytest.approx(10)
    samples = await until(lambda: node(client, "worm1.operations").read_raw_history())
    assert samples[0].Value.VariantType == ua.VariantType.Int32
    with pytest.raises(bad.BadHistoryOperationUnsupported):
        await node(client, "worm1.position_deg").read_raw_history()


def test_a_slow_signal_is_kept_when_it_changes_and_hourly_for_a_month(worm):
    declaration, signals = worm.plant.declaration("worm1"), worm.machine.signals()
    series = history.Series("worm1", "operations", wear=False)
    with contextlib.closing(database.connect(None)) as connection:
        for at, value in ((0, 1), (60, 1), (120, None), (180, 2), (3000, 2), (3800, 2)):
            history.sample(connection, "worm1", declaration, signals | {"operations": value}, at)
        assert series.between(connection, 0, 1e9, 9) == [(0, 1), (120, None), (180, 2), (3800, 2)]
        history.forget_old_samples(connection, 31 * 86_400 + 200)
        assert series.between(connection, 0, 1e9, 9) == [(3800, 2)]
