"""A plant that has a machining centre before its worm axis."""

import json
import math

import pytest
from asyncua.ua import uaerrors as bad

from tests.support.cli import mekik
from tests.support.processes import rows
from tests.support.secured import (
    PATIENT_BUS,
    Secured,
    do,
    light_plant,
    pull,
    read,
    walk,
    write,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


@pytest.fixture(scope="module")
def larger(tmp_path_factory):
    mill = mekik("init", "machining_centre").out
    mill = mill.replace("bitrate = 1_000_000", PATIENT_BUS)
    mill = mill[mill.index("[buses.") :].replace("can0", "can9")
    head, tables = light_plant().split("[buses.can0]")
    with Secured(tmp_path_factory.mktemp("larger"), f"{head}{mill}[buses.can0]{tables}") as process:
        yield process


async def test_node_ids_outlast_a_restart_and_another_machine(larger, client):
    def picture(found):
        return {
            (key, r.ReferenceTypeId, r.IsForward, r.NodeId, r.BrowseName.to_string())
            for key, references in found.items()
            for r in references
            if "mill1" not in f"{key.Identifier} {r.NodeId.Identifier}"
        }

    async with larger.client() as other:
        assert await read(other, "mill1.simulated")
        assert picture(await walk(other)) == picture(await walk(client))
        namespaces = [(await one.get_namespace_array())[2:] for one in (other, client)]
    assert namespaces[0] == namespaces[1]


async def test_a_mills_targets_count_for_one_trigger_and_its_feed_stays(larger):
    move = "mill1.commands.move_to"

    async def sent(client, **values):
        for name, value in values.items():
            await write(client, f"{move}.{name}", value)
        with pytest.raises(bad.BadInvalidState):  # it is not enabled, and the record has the rest
            await pull(client, move)

    async with larger.client() as client:
        await sent(client, x_mm=1, y_mm=2, feed_mm_s=5)
        assert math.isnan(await read(client, f"{move}.y_mm"))
        await write(client, f"{move}.z_mm", 9)
        await sent(client, x_mm=3, z_mm=None)
        with pytest.raises(bad.BadOutOfRange):
            await write(client, f"{move}.feed_mm_s", -1)
        for _ in range(2):
            with pytest.raises(bad.BadOutOfRange):
                await sent(client, x_mm=4)
    async with larger.client() as client:
        with pytest.raises(bad.BadArgumentsMissing):  # the feed that shows is not this one's
            await sent(client, x_mm=5)
        await do(client, "mill1.stop")  # once this is on record, so is all before it
    await larger.audited(r".*\|mill1.stop\|.*\|done\|")
    given = rows(larger.folder, "SELECT arguments FROM commands WHERE command = 'move_to'")
    assert [json.loads(text) for (text,) in given] == [
        {"x_mm": 1, "y_mm": 2, "feed_mm_s": 5},
        {"x_mm": 3, "feed_mm_s": 5},
    ]
