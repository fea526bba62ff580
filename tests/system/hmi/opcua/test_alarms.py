"""Alarms and Conditions, through a stock client."""

import asyncio
import contextlib

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from tests.support.processes import PATIENCE_S, rows, until
from tests.support.secured import becomes, do, make_ready, read

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")

IDS = ua.ObjectIds
STOP = ua.NodeId("worm1.conditions.emergency_stop", 2)
FIELDS = (
    *("", "EventId", "EventType", "SourceNode", "Severity", "Message", "Retain", "Comment"),
    *("ActiveState/Id", "AckedState/Id", "ClientUserId", "Quality", "InputNode", "Time"),
)


def operand(path):
    names = [ua.QualifiedName(name) for name in path.split("/") if name]
    attribute = ua.AttributeIds.Value if path else ua.AttributeIds.NodeId
    return ua.SimpleAttributeOperand(ua.NodeId(IDS.ConditionType), names, attribute)


def element(operator, *operands):
    return ua.ContentFilterElement(ua.FilterOperator[operator], list(operands))


def literal(value):
    return ua.LiteralOperand(ua.Variant(value))


class Watcher:
    """It asks for the subtypes of ConditionType, unless it is given another filter."""

    def __init__(self, client):
        self.client, self.events = client, asyncio.Queue()

    async def watch(self, source, *where):
        wanted = ua.CreateSubscriptionParameters(50.0, 10_000, 100, PublishingEnabled=True)
        self.id = (
            await self.client.uaclient.create_subscription(wanted, self._take)
        ).SubscriptionId
        where = list(where) or [element("OfType", literal(ua.NodeId(IDS.ConditionType)))]
        chosen = ua.EventFilter(list(map(operand, FIELDS)), ua.ContentFilter(where))
        item = ua.MonitoredItemCreateRequest(
            ua.ReadValueId(source, ua.AttributeIds.EventNotifier),
            ua.MonitoringMode.Reporting,
            ua.MonitoringParameters(Filter=chosen),
        )
        params = ua.CreateMonitoredItemsParameters(self.id, ItemsToCreate=[item])
        (made,) = await self.client.uaclient.create_monitored_items(params)
        made.StatusCode.check()
        self.item = made.MonitoredItemId
        return self

    async def next(self, **wanted):
        async with asyncio.timeout(PATIENCE_S):
            while True:
                event = await self.events.get()
                if all(event[name] == value for name, value in wanted.items()):
                    return event

    async def refresh(self, *, own_item=False):
        method = (
            IDS.ConditionType_ConditionRefresh2 if own_item else IDS.ConditionType_ConditionRefresh
        )
        numbers = (self.id, self.item) if own_item else (self.id,)
        arguments = (ua.Variant(number, ua.VariantType.UInt32) for number in numbers)
        await self.client.get_node(IDS.ConditionType).call_method(ua.NodeId(method), *arguments)
        await self.next(EventType=ua.NodeId(IDS.RefreshStartEventType))
        found = []
        while (event := await self.next())["EventType"] != ua.NodeId(IDS.RefreshEndEventType):
            found.append(event)
        return found

    def _take(self, result):
        for notification in result.NotificationMessage.NotificationData or ():
            for event in notification.Events:
                names = (name.replace("State/Id", "") or "Id" for name in FIELDS)
                self.events.put_nowait(
                    {n: v.Value for n, v in zip(names, event.EventFields, strict=True)}
                )


async def acknowledge(client, event_id, comment="seen", condition=STOP):
    method = ua.NodeId(IDS.AcknowledgeableConditionType_Acknowledge)
    await client.get_node(condition).call_method(method, event_id, ua.LocalizedText(comment))


async def trip_and_reset(runtime, client):
    await make_ready(client)
    runtime.twin(fault="emergency_stop")
    await becomes(client, "worm1.state", "fault")
    runtime.twin(clear="emergency_stop")
    await runtime.run_for(0.2)
    await do(client, "worm1.reset")


async def test_an_alarm_stays_until_it_has_cleared_and_been_acknowledged(runtime):
    async with runtime.client() as client, runtime.client("viewer") as viewer:
        await make_ready(client)
        sources = ua.NodeId(IDS.Server), ua.NodeId(1001, 4), ua.NodeId("worm1", 2)
        watchers = [await Watcher(viewer).watch(source) for source in sources]
        runtime.twin(fault="emergency_stop")
        for watcher in watchers:
            raised = await watcher.next(Id=STOP, Active=True, Acked=False, Retain=True)
            assert [e["EventId"] for e in await watcher.refresh() if e["Id"] == STOP] == [
                raised["EventId"]
            ]
        assert (raised["SourceNode"], raised["Severity"]) == (sources[2], 900)
        assert "chain is open. Make the area safe" in raised["Message"].Text
        assert await client.get_node(raised["InputNode"]).read_value() is True
        assert await read(client, "worm1.DeviceHealth") == 1
        for who, event_id, status in (
            (viewer, raised["EventId"], bad.BadUserAccessDenied),
            (client, b"guessed", bad.BadEventIdUnknown),
            (client, 7, bad.BadTypeMismatch),
        ):
            with pytest.raises(status):
                await acknowledge(who, event_id)
        await acknowledge(client, raised["EventId"])
        seen = await watcher.next(Id=STOP, Active=True, Acked=True, Retain=True)
        assert (seen["Comment"].Text, seen["ClientUserId"]) == ("seen", "operator")
        with pytest.raises(bad.BadConditionBranchAlreadyAcked):
            await acknowledge(client, seen["EventId"])
        await becomes(client, "worm1.state", "fault")  # acknowledging is no reset
        runtime.twin(clear="emergency_stop")
        await runtime.run_for(0.2)
        await do(client, "worm1.reset")
        await watcher.next(Id=STOP, Active=False, Retain=False)
        assert STOP not in [event["Id"] for event in await watcher.refresh(own_item=True)]
        await trip_and_reset(runtime, client)
        with pytest.raises(bad.BadEventIdUnknown):  # that was another occurrence
            await acknowledge(client, raised["EventId"])
    await runtime.audited(r"operator at \S+\|acknowledge worm1.emergency_stop\|seen\|done\|")


async def test_a_filter_may_look_into_a_state_but_not_run_in_circles(runtime):
    async with runtime.client() as client:
        server = ua.NodeId(IDS.Server)
        cleared = element("Equals", operand("ActiveState/Id"), literal(False))
        watcher = await Watcher(client).watch(server, cleared)
        await Watcher(client).watch(server, element("LessThan", operand("EventType"), literal(5)))
        await trip_and_reset(runtime, client)
        first = await watcher.next(Id=STOP)
        assert (first["Active"], first["Acked"], first["Retain"]) == (False, False, True)
        with pytest.raises(bad.BadEventFilterInvalid):
            await Watcher(client).watch(server, element("Not", ua.ElementOperand(0)))


async def test_what_nobody_has_acknowledged_outlasts_the_service_process(runtime):
    async def listed(client):
        watcher = await Watcher(client).watch(ua.NodeId(IDS.Server))
        return watcher, *(event for event in await watcher.refresh() if event["Id"] == STOP)

    def is_kept():
        return ("emergency_stop",) in rows(runtime.folder, "SELECT name FROM unacknowledged")

    async with runtime.client() as client:
        await make_ready(client)
        for event in (await listed(client))[1:]:  # of an earlier test
            await acknowledge(client, event["EventId"])
        await until(lambda: not is_kept())
        runtime.twin(fault="emergency_stop")
        await becomes(client, "worm1.state", "fault")
        _, before = await listed(client)
        await until(is_kept)
    async with contextlib.AsyncExitStack() as stack:
        with runtime.hung("control"):
            with runtime.service_killed():
                pass
            client = await stack.enter_async_context(runtime.client())
            watcher, blind = await listed(client)
        assert (blind["Quality"].name, blind["Acked"]) == ("BadNoCommunication", False)
        after = await watcher.next(Id=STOP, Quality=ua.StatusCode(), Active=True, Acked=False)
        assert abs((after["Time"] - before["Time"]).total_seconds()) < 1
        note = ua.LocalizedText("on my way")
        await client.get_node(STOP).call_method(
            ua.NodeId(IDS.ConditionType_AddComment), after["EventId"], note
        )
        await watcher.next(Id=STOP, Comment=note, Acked=False)
        await acknowledge(client, after["EventId"])
    await until(lambda: not is_kept())
