"""Commands by writing tags."""

import math

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from tests.support.secured import (
    becomes,
    call,
    do,
    drop,
    node,
    pull,
    read,
    write,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")

MOVE = "worm1.commands.move_to"
TARGET, TRIGGER = f"{MOVE}.position_deg", f"{MOVE}.trigger"
DOUBLE = ua.VariantType.Double


async def test_write_the_argument_raise_the_trigger_and_read_the_result(runtime, client):
    await write(client, TRIGGER, False)
    await client.write_values([node(client, TRIGGER), node(client, TARGET)], [True, 3])
    assert await read(client, f"{MOVE}.command_id") == await read(client, "worm1.command_id")
    await becomes(client, f"{MOVE}.result", "done")
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(3, abs=0.002)
    assert (await node(client, TARGET).read_data_value()).Value == ua.Variant(3.0, DOUBLE)
    await runtime.audited(r'maintainer at \S+\|worm1.move_to\|{"position_deg":3}\|done\|')


async def test_a_trigger_that_stays_high_fires_once_and_not_after_a_reconnection(runtime, client):
    scada = runtime.client()
    await scada.connect()
    await write(scada, TARGET, 1.0)
    await pull(scada, MOVE)
    await becomes(client, f"{MOVE}.result", "done")
    await do(client, "worm1.move_to", 2.0)
    last = await read(client, "worm1.command_id")
    await write(scada, TRIGGER, True)
    await drop(scada)
    await becomes(client, TRIGGER, False)
    await write(client, TRIGGER, False)  # what another client does changes nothing
    async with runtime.client() as scada:
        await write(scada, TARGET, 1.0)
        for _ in range(2):
            with pytest.raises(bad.BadInvalidState):
                await write(scada, TRIGGER, True)
        await runtime.audited(".*has not written false.*")
        assert await read(scada, f"{MOVE}.result") == "done"  # how its job went
        assert await read(scada, "worm1.command_id") == last
        assert runtime.twin()["worm1.position_deg"] == pytest.approx(2, abs=0.002)
        await pull(scada, MOVE)
        await becomes(scada, f"{MOVE}.result", "done")
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(
    ("value", "status"),
    [
        ("7", bad.BadTypeMismatch),
        (True, bad.BadTypeMismatch),
        ([7.0], bad.BadTypeMismatch),
        (None, bad.BadTypeMismatch),
        (math.nan, bad.BadOutOfRange),
        (170.5, bad.BadOutOfRange),
        (ua.DataValue(ua.Variant(7.0), ua.StatusCode(0x8000_0000)), bad.BadWriteNotSupported),
    ],
)
async def test_a_bad_argument_is_refused_and_the_one_before_it_is_not_used(client, value, status):
    await write(client, TARGET, 90.0)
    with pytest.raises(status):
        await write(client, TARGET, value)
    with pytest.raises(status):
        await pull(client, MOVE)
    assert await read(client, f"{MOVE}.result") == "refused"
    assert await read(client, "worm1.command") == "enable"


async def test_a_trigger_needs_its_own_sessions_argument_and_a_boolean(runtime, client):
    async with runtime.client() as other:
        for writers in ([other], [client, other]):
            for writer in writers:
                await write(writer, TARGET, 90.0)
            with pytest.raises(bad.BadArgumentsMissing):
                await pull(client, MOVE)
        await write(other, TRIGGER, False)
        with pytest.raises(bad.BadTypeMismatch):
            await write(other, TRIGGER, 1)
    assert await read(client, "worm1.command") == "enable"


async def test_the_machines_refusal_shows_and_every_true_on_stop_stops(client):
    await write(client, TARGET, -160.0)
    for _ in range(2):
        await pull(client, MOVE)
        with pytest.raises(bad.BadInvalidState):
            await pull(client, "worm1.commands.disable")
        assert "busy with move_to" in await read(client, "worm1.commands.disable.reason")
        await write(client, "worm1.commands.stop.trigger", True)
        await becomes(client, f"{MOVE}.result", "aborted", "done")
        assert await read(client, f"{MOVE}.reason") == "stop was commanded"


async def test_writing_true_again_holds_a_held_command_but_never_starts_it_anew(runtime, client):
    jog = "worm1.commands.jog"
    await write(client, f"{jog}.speed_deg_s", 0.5)
    await pull(client, jog)
    until_s = runtime.ask_twin().time_s + 1.5  # its hold_ms is 1000
    while runtime.ask_twin().time_s < until_s:
        await runtime.run_for(0.05)
        await write(client, f"{jog}.trigger", True)
    assert await read(client, f"{jog}.result") == "running"
    await becomes(client, f"{jog}.reason", "it was not renewed in time")
    for _ in range(2):
        await write(client, f"{jog}.trigger", True)
    assert await read(client, "worm1.state") == "ready"


async def test_under_local_control_neither_way_moves_it_and_both_stop_it(runtime, client):
    async with runtime.client() as scada:
        await do(scada, "worm1.go_local")
        await write(scada, TARGET, 90.0)
        for attempt in (lambda: pull(scada, MOVE), lambda: call(scada, "worm1.move_to", 90.0)):
            with pytest.raises(bad.BadInvalidState):
                await attempt()
        assert "under local control" in await read(scada, "worm1.refusal")
        assert (await read(scada, "worm1.MachineryOperationMode.CurrentState")).Text == "Setup"
        await do(scada, "worm1.stop")
        await pull(scada, "worm1.commands.stop")
        with pytest.raises(bad.BadUserAccessDenied):
            await call(scada, "worm1.go_remote")
    await do(client, "worm1.go_remote")


async def test_a_bad_call_says_which_argument_is_wrong_and_fits_only_its_own_object(client):
    texts = [ua.Variant(text) for text in ("backlash_deg", "polished")]
    method = ua.NodeId("worm1.maintain", 2)
    requests = [
        ua.CallMethodRequest(ua.NodeId(o, 2), method, texts) for o in ("worm1", "worm1.wear")
    ]
    wrong_value, wrong_object = await client.uaclient.call(requests)
    assert [s.name for s in wrong_value.InputArgumentResults] == ["Good", "BadOutOfRange"]
    assert wrong_object.StatusCode.name == "BadMethodInvalid"
