"""Each stated limit, and what is left after many clients. `make accept` prints the figures."""

import asyncio
import contextlib
import math
import re
import struct
from pathlib import Path

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from hmi.asyncua_adapter import limits
from runtime.cycle.trace import LENGTH_S
from tests.support.processes import until
from tests.support.secured import Secured, call, channel, drop, node, read, worm_plant

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")

IDS = ua.ObjectIds
SUMMARY = "Server_ServerDiagnostics_ServerDiagnosticsSummary"


@pytest.fixture
async def client(runtime):
    async with runtime.client() as connected:
        yield connected


async def subscribe(client, interval_ms=1000.0):
    wanted = ua.CreateSubscriptionParameters(interval_ms, 1000, 10, PublishingEnabled=True)
    return await client.uaclient.create_subscription(wanted, lambda _: None)


async def monitor(client, subscription, count, queue=1):
    target = ua.ReadValueId(ua.NodeId("worm1.heartbeat", 2), ua.AttributeIds.Value)
    item = ua.MonitoredItemCreateRequest(
        target, ua.MonitoringMode.Reporting, ua.MonitoringParameters(QueueSize=queue)
    )
    params = ua.CreateMonitoredItemsParameters(
        subscription.SubscriptionId, ItemsToCreate=[item] * count
    )
    return await client.uaclient.create_monitored_items(params)


async def counts(client):
    names = "CurrentSessionCount", "CurrentSubscriptionCount"
    return await client.read_values(
        [client.get_node(getattr(IDS, f"{SUMMARY}_{n}")) for n in names]
    )


async def counts_become(client, *wanted):
    async def are_there():
        return await counts(client) == list(wanted)

    await until(are_there)


async def test_the_limits_can_be_read(client):
    for name, value in limits.ADVERTISED.items():
        assert (
            await client.get_node(getattr(IDS, f"Server_ServerCapabilities_{name}")).read_value()
            == value
        )


async def test_one_session_too_many_is_refused_until_another_leaves(runtime):
    async with contextlib.AsyncExitStack() as stack:
        for _ in range(limits.SESSIONS - 1):
            await stack.enter_async_context(runtime.client("viewer"))
        async with runtime.client("viewer"):
            with pytest.raises(bad.BadTooManySessions):
                await runtime.client().connect()
        await stack.enter_async_context(runtime.client())


async def test_connections_that_never_log_in_keep_nobody_out(runtime):
    lingering = await asyncio.open_connection("127.0.0.1", runtime.port)
    lingering[1].write(bytes(8))
    await lingering[0].read()
    idle = [
        await asyncio.open_connection("127.0.0.1", runtime.port) for _ in range(limits.STRANGERS)
    ]
    async with runtime.client() as client:
        assert await read(client, "worm1.simulated")
    assert b"BadTcpServerTooBusy" in await idle[0][0].read()
    for _, writer in (lingering, *idle):
        writer.close()


async def test_subscriptions_are_limited_paced_and_their_owners(runtime, client):
    made = [await subscribe(client, ms) for ms in (1.0, 0.0, math.nan)]
    assert {s.RevisedPublishingInterval for s in made} == {limits.SHORTEST_PUBLISHING_MS}
    with pytest.raises(bad.BadMessageNotAvailable):
        await client.uaclient.session.republish(made[0].SubscriptionId, 99)
    made += [await subscribe(client) for _ in range(limits.SUBSCRIPTIONS_PER_SESSION - 3)]
    with pytest.raises(bad.BadTooManySubscriptions):
        await subscribe(client)
    async with runtime.client() as other:
        with pytest.raises(bad.BadSubscriptionIdInvalid):
            await monitor(other, made[0], 1)
        (deleted,) = await other.uaclient.delete_subscriptions([made[0].SubscriptionId])
        transfer = ua.TransferSubscriptionsParameters([made[0].SubscriptionId])
        (moved,) = await other.uaclient.transfer_subscriptions(transfer)
        assert {deleted.name, moved.StatusCode.name} == {"BadSubscriptionIdInvalid"}
    sizes = [(await monitor(client, made[0], 1, queue))[0].RevisedQueueSize for queue in (0, 10**6)]
    assert sizes == [1, limits.VALUE_QUEUE]


async def test_items_are_limited_for_a_session_and_in_all(runtime, client):
    async def fill(one, count):
        subscription = await subscribe(one, 60_000.0)
        await one.uaclient.set_publishing_mode(
            ua.SetPublishingModeParameters(False, [subscription.SubscriptionId])
        )
        for _ in range(count // 1000):
            assert all(r.StatusCode.is_good() for r in await monitor(one, subscription, 1000))
        return (await monitor(one, subscription, 1))[0].StatusCode.name

    async with runtime.client() as first, runtime.client() as second:
        assert await fill(first, limits.ITEMS_PER_SESSION) == "BadTooManyMonitoredItems"
        await fill(second, limits.ITEMS - limits.ITEMS_PER_SESSION)
        assert await fill(client, 0) == "BadTooManyMonitoredItems"
    assert await fill(client, 0) == "Good"


async def test_requests_are_limited_in_their_number_of_nodes(client):
    state, many = node(client, "worm1.state"), limits.SLOW_NODES_PER_REQUEST + 1
    stop = ua.CallMethodRequest(ua.NodeId("worm1", 2), ua.NodeId("worm1.stop", 2))
    assert len(await client.read_attributes([state] * limits.NODES_PER_REQUEST)) == 1000
    for attempt in (
        lambda: client.read_attributes([state] * (limits.NODES_PER_REQUEST + 1)),
        lambda: client.write_values([state] * many, ["ready"] * many),
        lambda: client.browse_nodes([state] * many),
        lambda: client.uaclient.call([stop] * many),
    ):
        with pytest.raises(bad.BadTooManyOperations):
            await attempt()


async def test_a_message_that_is_too_large_is_refused(runtime, client):
    with pytest.raises(bad.BadResponseTooLarge):
        await client.read_attributes([client.get_node(IDS.OpcUa_BinarySchema)] * 10)
    with pytest.raises(bad.BadEncodingLimitsExceeded):
        await call(client, "worm1.stop", *[None] * limits.FIELDS)
    with pytest.raises((bad.BadRequestTooLarge, ConnectionError)):
        await call(client, "worm1.maintain", "x" * limits.MESSAGE_BYTES)
    reader, writer = await asyncio.open_connection("127.0.0.1", runtime.port)
    writer.write(b"HELF" + struct.pack("<I", limits.STRANGERS_MESSAGE_BYTES + 1))
    assert b"BadTcpMessageTooLarge" in await reader.read()
    writer.close()


@pytest.mark.parametrize(
    "noise", [b"GET / HTTP/1.1\r\n\r\n", b"MSGF\x10\0\0\0" + bytes(8), bytes(8)]
)
async def test_what_is_not_opc_ua_gets_an_error_and_is_closed(runtime, noise):
    reader, writer = await asyncio.open_connection("127.0.0.1", runtime.port)
    writer.write(noise)
    assert (await reader.read()).startswith(b"ERRF")
    writer.close()


async def test_a_silent_session_times_out(runtime, client):
    async with channel(runtime.client("viewer")) as silent:
        silent.session_timeout = 1
        assert (await silent.create_session()).RevisedSessionTimeout == limits.SESSION_TIMEOUT_MS[0]
        await silent.activate_session("viewer", silent._password)
        await runtime.audited(r"viewer at \S+\|log out\|it timed out.*")


async def test_a_client_that_reads_no_responses_is_dropped(runtime):
    await (deaf := runtime.client("maintainer")).connect()
    deaf.uaclient.protocol.transport.pause_reading()
    asking = [
        asyncio.create_task(deaf.get_node(IDS.OpcUa_XmlSchema).read_value()) for _ in range(99)
    ]
    await runtime.audited(r"maintainer at \S+\|log out\|its connection was lost.*")
    await asyncio.gather(drop(deaf), *asking, return_exceptions=True)


async def test_event_items_are_limited(client):
    subscription = await client.create_subscription(1000, None)
    chosen = ua.EventFilter([ua.SimpleAttributeOperand(BrowsePath=[ua.QualifiedName("Time")])])
    for _ in range(limits.EVENT_ITEMS_PER_SESSION):
        await subscription.subscribe_events(evfilter=chosen)
    with pytest.raises(bad.BadTooManyMonitoredItems):
        await subscription.subscribe_events(evfilter=chosen)


@pytest.mark.accept
async def test_a_connection_that_stays_silent_is_closed(runtime):
    reader, writer = await asyncio.open_connection("127.0.0.1", runtime.port)
    assert b"BadTimeout" in await asyncio.wait_for(reader.read(), 2 * limits.LOG_IN_S)
    writer.close()


def usage(runtime):
    """Return the service process's resident megabytes, and its number of sockets."""
    service = Path(f"/proc/{runtime.pid('service')}")
    resident_kb = int(re.search(r"VmRSS:\s+(\d+)", (service / "status").read_text())[1])
    return resident_kb / 1000, sum(file.is_socket() for file in (service / "fd").iterdir())


async def churn(runtime, client, rounds):
    """Four clients in five vanish without a word. Wait until the server counts none of them."""
    for number in range(rounds):
        other = runtime.client("viewer")
        await other.connect()
        await monitor(other, await subscribe(other, 50.0), 200)
        await (await other.create_subscription(50, None)).subscribe_events()
        await counts(client)  # or its own session would time out
        await (drop(other) if number % 5 else other.disconnect())
    await counts_become(client, 1, 0)


async def test_connects_and_drops_leave_no_session_subscription_or_socket(runtime, client):
    await counts_become(client, 1, 0)
    _, sockets = usage(runtime)
    await churn(runtime, client, 5)
    await until(lambda: usage(runtime)[1] <= sockets)


@pytest.mark.accept
async def test_a_thousand_connects_and_drops_leave_no_memory_behind(tmp_path):
    with Secured(tmp_path, worm_plant()) as runtime:
        async with runtime.client() as client:
            for _ in range(round(5 * LENGTH_S)):  # until the flight recorder's ring is full
                await asyncio.sleep(1)
                await counts(client)
            await churn(runtime, client, 1)
            (before_mb, sockets), after_mb = usage(runtime), []
            for _ in range(2):  # the first time, the allocator's pools grow to what the work takes
                await churn(runtime, client, 1000)
                await until(lambda: usage(runtime)[1] <= sockets)
                after_mb.append(usage(runtime)[0])
    print(f"\n{before_mb:.1f} MB, and after each 1000 connects {after_mb}")
    assert after_mb[0] < 1.02 * before_mb
    assert after_mb[1] < after_mb[0] + 1
