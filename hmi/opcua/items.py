"""The monitored items of one subscription.

They take the place of asyncua's, whose deadband looks at the value before instead of the last one
sent. That loses every slow drift, and wear is a slow drift.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace

from hmi.opcua import limits
from hmi.opcua.events import Event, EventFilter
from hmi.opcua.space import node_id
from hmi.opcua.status import CODES, Bad, check_count, status

_MODES, _TRIGGERS = ua.MonitoringMode, ua.DataChangeTrigger
_OVERFLOW = 0x480  # the status bits that say so
_NUMBERS = range(ua.VariantType.SByte.value, ua.VariantType.Double.value + 1)


class Item:
    def __init__(self, request: ua.MonitoredItemCreateRequest, nodes: AddressSpace) -> None:
        self.mode = request.MonitoringMode
        self.queue: deque[Any] = deque()
        self.target = request.ItemToMonitor
        self._nodes = nodes
        self._handle = request.RequestedParameters.ClientHandle
        if not (known := self._read(self.target.AttributeId).StatusCode) or known.value in (
            CODES.BadNodeIdUnknown,
            CODES.BadAttributeIdInvalid,
        ):
            raise Bad(known.value if known else CODES.BadAttributeIdInvalid)

    def configure(self, wanted: ua.MonitoringParameters) -> None:
        """Raise `Bad`, and change nothing, if it cannot be done."""
        raise NotImplementedError

    async def start(self) -> None:
        """Begin afresh."""

    def close(self) -> None:
        """Let go of the address space."""

    def _read(self, attribute: int) -> ua.DataValue:
        return self._nodes.read_attribute_value(self.target.NodeId, ua.AttributeIds(attribute))


class ValueItem(Item):
    def __init__(self, request: ua.MonitoredItemCreateRequest, nodes: AddressSpace) -> None:
        super().__init__(request, nodes)
        self._last: ua.DataValue | None = None
        self.configure(request.RequestedParameters)
        attribute = ua.AttributeIds(self.target.AttributeId)
        _, self._callback = nodes.add_datachange_callback(
            self.target.NodeId, attribute, self._sample
        )

    def configure(self, wanted: ua.MonitoringParameters) -> None:
        self._trigger, self._deadband = self._filter_of(wanted.Filter)
        self._handle, self._keeps_oldest = wanted.ClientHandle, not wanted.DiscardOldest
        self.queue = deque(self.queue, min(max(wanted.QueueSize, 1), limits.VALUE_QUEUE))

    async def start(self) -> None:
        self._last = None
        await self._sample(0, self._read(self.target.AttributeId))

    def close(self) -> None:
        self._nodes.delete_datachange_callback(self._callback)

    async def _sample(self, _: int, data: ua.DataValue) -> None:
        if self.mode == _MODES.Disabled or not self._is_news(data):
            return
        self._last, queue = data, self.queue
        full = len(queue) == queue.maxlen
        if full and self._keeps_oldest:
            queue.pop()
        queue.append(ua.MonitoredItemNotification(self._handle, data))
        if full and len(queue) > 1:
            marked = queue[-1 if self._keeps_oldest else 0]
            marked.Value = _overflowed(marked.Value)

    def _is_news(self, data: ua.DataValue) -> bool:
        last = self._last
        if last is None or last.StatusCode != data.StatusCode:
            return True
        if self._trigger == _TRIGGERS.Status:
            return False
        old, new = (d.Value.Value if d.Value else None for d in (last, data))
        if self._deadband and old is not None and new is not None:
            return not abs(new - old) <= self._deadband
        return bool(old != new) or self._trigger == _TRIGGERS.StatusValueTimestamp

    def _filter_of(self, given: Any) -> tuple[ua.DataChangeTrigger, float]:
        if not hasattr(given, "DeadbandType"):  # its class is not the one that asyncua exports
            if given and not (isinstance(given, ua.ExtensionObject) and given.TypeId.is_null()):
                raise Bad(CODES.BadMonitoredItemFilterUnsupported)
            return _TRIGGERS.StatusValue, 0.0
        sort, size = given.DeadbandType, given.DeadbandValue
        if sort == ua.DeadbandType.None_:
            return given.Trigger, 0.0
        if not self._is_number():
            raise Bad(CODES.BadFilterNotAllowed)
        if sort == ua.DeadbandType.Absolute and 0 <= size < math.inf:
            return given.Trigger, size
        name = node_id(f"{self.target.NodeId.Identifier!s}.EURange")
        span = self._nodes.read_attribute_value(name, ua.AttributeIds.Value).Value
        if sort == ua.DeadbandType.Percent and 0 <= size <= 100 and span and span.Value:
            return given.Trigger, size / 100 * abs(span.Value.High - span.Value.Low)
        raise Bad(CODES.BadDeadbandFilterInvalid)

    def _is_number(self) -> bool:
        if self.target.AttributeId != ua.AttributeIds.Value:
            return False
        sort, rank = (
            self._read(a).Value for a in (ua.AttributeIds.DataType, ua.AttributeIds.ValueRank)
        )
        numbers = map(node_id, (*_NUMBERS, ua.ObjectIds.Duration))
        return bool(sort and rank and rank.Value == ua.ValueRank.Scalar and sort.Value in numbers)


class EventItem(Item):
    def __init__(self, request: ua.MonitoredItemCreateRequest, nodes: AddressSpace) -> None:
        super().__init__(request, nodes)
        notifier = self._read(ua.AttributeIds.EventNotifier).Value
        if not (notifier and notifier.Value & 1 << ua.EventNotifier.SubscribeToEvents):
            raise Bad(CODES.BadNotReadable)
        self.queue = deque(maxlen=limits.EVENT_QUEUE)
        self.configure(request.RequestedParameters)

    def configure(self, wanted: ua.MonitoringParameters) -> None:
        self._filter = EventFilter(wanted.Filter, self._nodes)
        self._handle = wanted.ClientHandle

    def offer(self, event: Event, *, regardless: bool = False) -> None:
        wanted = regardless or (
            self.target.NodeId in event.notifiers and self._filter.accepts(event)
        )
        if wanted and self.mode != _MODES.Disabled:
            self.queue.append(event)

    def fields_of(self, event: Event) -> ua.EventFieldList:
        return ua.EventFieldList(self._handle, self._filter.select(event))


class Items:
    """Its methods are those that asyncua's subscription service calls."""

    def __init__(self, nodes: AddressSpace, has_room: Callable[[bool], bool]) -> None:
        """`has_room` is told whether the next item is one for events."""
        self.values: dict[int, ValueItem] = {}
        self.events: dict[int, EventItem] = {}
        self._nodes = nodes
        self._has_room = has_room
        self._numbers = itertools.count(1)

    def reporting(self) -> Iterator[Item]:
        """Yield those that have something to send."""
        items = itertools.chain(self.events.values(), self.values.values())
        return (item for item in items if item.queue and item.mode == _MODES.Reporting)

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        check_count(params.ItemsToCreate, limits.NODES_PER_REQUEST)
        results = []
        for request in params.ItemsToCreate:
            result = ua.MonitoredItemCreateResult()
            try:
                result.MonitoredItemId, item = self._create(request)
                await item.start()
                _revise(result, item)
            except Bad as bad:
                result.StatusCode = bad.status
            results.append(result)
        return results

    def modify_monitored_items(
        self, params: ua.ModifyMonitoredItemsParameters
    ) -> list[ua.MonitoredItemModifyResult]:
        check_count(params.ItemsToModify, limits.NODES_PER_REQUEST)
        results = []
        for request in params.ItemsToModify:
            result = ua.MonitoredItemModifyResult()
            try:
                if not (item := self._find(request.MonitoredItemId)):
                    raise Bad(CODES.BadMonitoredItemIdInvalid)
                item.configure(request.RequestedParameters)
                _revise(result, item)
            except Bad as bad:
                result.StatusCode = bad.status
            results.append(result)
        return results

    async def set_monitoring_mode(
        self, mode: ua.MonitoringMode, ids: list[int]
    ) -> list[ua.StatusCode]:
        results = self._statuses(ids)
        for item in filter(None, map(self._find, ids)):
            before, item.mode = item.mode, mode
            if mode == _MODES.Disabled:
                item.queue.clear()
            elif before == _MODES.Disabled:
                await item.start()
        return results

    def delete_monitored_items(self, ids: list[int]) -> list[ua.StatusCode]:
        results = self._statuses(ids)
        for number in ids:
            if item := self.values.pop(number, None) or self.events.pop(number, None):
                item.close()
        return results

    def delete_all_monitored_items(self) -> None:
        for item in self.values.values():
            item.close()
        self.values, self.events = {}, {}

    async def trigger_statuschange(self, code: ua.StatusCode) -> None:
        """asyncua calls this when the subscription expires, and then nobody is listening."""

    def _create(self, request: ua.MonitoredItemCreateRequest) -> tuple[Any, Item]:
        attribute, number = request.ItemToMonitor.AttributeId, next(self._numbers)
        if attribute not in set(ua.AttributeIds):
            raise Bad(CODES.BadAttributeIdInvalid)
        if not self._has_room(attribute == ua.AttributeIds.EventNotifier):
            raise Bad(CODES.BadTooManyMonitoredItems)
        if attribute == ua.AttributeIds.EventNotifier:
            return number, self.events.setdefault(number, EventItem(request, self._nodes))
        return number, self.values.setdefault(number, ValueItem(request, self._nodes))

    def _find(self, number: int) -> Item | None:
        return self.values.get(number) or self.events.get(number)

    def _statuses(self, ids: list[int]) -> list[ua.StatusCode]:
        check_count(ids, limits.ITEMS_PER_SESSION)
        return [
            status(CODES.Good if self._find(n) else CODES.BadMonitoredItemIdInvalid) for n in ids
        ]


def _revise(
    result: ua.MonitoredItemCreateResult | ua.MonitoredItemModifyResult, item: Item
) -> None:
    """A sampling interval of 0 says that every change is a sample."""
    result.RevisedQueueSize = ua.UInt32(item.queue.maxlen or 0)


def _overflowed(data: ua.DataValue) -> ua.DataValue:
    code = (data.StatusCode.value if data.StatusCode else 0) | _OVERFLOW
    return ua.DataValue(data.Value, status(code), data.SourceTimestamp, data.ServerTimestamp)
