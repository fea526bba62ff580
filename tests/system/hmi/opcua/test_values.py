"""The nodes and their values: types, quality, the tag list and the Machinery model."""

import csv

import pytest
from asyncua import ua

from tests.support.cli import mekik
from tests.support.secured import (
    attribute_of,
    becomes,
    call,
    do,
    read,
    values_of_machines,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")

ATTRIBUTES = ua.AttributeIds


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


async def test_all_live_values_go_bad_while_the_control_process_hangs(runtime, client):
    with runtime.hung("control"):
        await becomes(client, "worm1.heartbeat", None)
        good = {
            n.Identifier
            for n, v in (await values_of_machines(client)).items()
            if v.StatusCode.is_good()
        }
    fixed = "EURange", "EngineeringUnits", "Arguments", "StartValue", "LimitValue", "simulated"
    tags = mekik("describe", runtime.plant, "--tags", "--json").json["tags"]
    written = {tag["name"] for tag in tags if tag["access"] == "read_write"}
    assert {
        name for name in good if not name.endswith(fixed) and "Identification" not in name
    } == written
    await becomes(client, "worm1.state", "ready", "fault")
