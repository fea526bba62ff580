"""A monitored item, for a value or for events.

These take the place of asyncua's, whose deadband looks at the value before instead of the last one
sent. That loses every slow drift, and wear is a slow drift.
"""

import math
import time
from collections import deque
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace

from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.decoding import estimated_bytes
from hmi.asyncua_adapter.events import Event, EventFilter
from hmi.asyncua_adapter.status_codes import CODES, Bad, status

_MODES, _TRIGGERS = ua.MonitoringMode, ua.DataChangeTrigger
_OVERFLOW = 0x480  # the status bits that say so
_NUMBERS = range(ua.VariantType.SByte.value, ua.VariantType.Double.value + 1)


class _MonitoredItem:
    """Each sort adds `configure`, which raises `Bad` and changes nothing if it cannot be done."""

    def __init__(self, request: ua.MonitoredItemCreateRequest, nodes: AddressSpace) -> None:
        self.mode = request.MonitoringMode
        self.queue: deque[Any] = deque()
        self.target = request.ItemToMonitor
        self.sampling_ms = 0.0
        """At 0, every change is a sample."""
        self._nodes = nodes
        self._handle = request.RequestedParameters.ClientHandle
        found = self._read(self.target.AttributeId).StatusCode
        if found and found.value in (CODES.BadNodeIdUnknown, CODES.BadAttributeIdInvalid):
            raise Bad(found.value)

    def start(self) -> None:
        """Begin afresh."""

    def poll(self) -> None:
        """Take a sample that has been waiting for its time."""

    def close(self) -> None:
        """Let go of the address space."""

    def _read(self, attribute: int) -> ua.DataValue:
        return self._nodes.read_attribute_value(self.target.NodeId, ua.AttributeIds(attribute))


class ValueItem(_MonitoredItem):
    def __init__(self, request: ua.MonitoredItemCreateRequest, nodes: AddressSpace) -> None:
        super().__init__(request, nodes)
        if estimated_bytes(self._read(self.target.AttributeId)) > limits.PUBLISH_BYTES:
            raise Bad(CODES.BadEncodingLimitsExceeded)
        self._last: ua.DataValue | None = None
        self._waiting: ua.DataValue | None = None
        self._due_at = 0.0
        self.configure(request.RequestedParameters)
        attribute = ua.AttributeIds(self.target.AttributeId)
        _, self._callback = nodes.add_datachange_callback(
            self.target.NodeId, attribute, self._changed
        )

    def configure(self, wanted: ua.MonitoringParameters) -> None:
        self._trigger, self._deadband = self._filter_of(wanted.Filter)
        self._handle, self._keeps_oldest = wanted.ClientHandle, not wanted.DiscardOldest
        self.sampling_ms = wanted.SamplingInterval
        self.queue = deque(self.queue, min(max(wanted.QueueSize, 1), limits.VALUE_QUEUE))

    def start(self) -> None:
        self._last, self._waiting, self._due_at = None, self._read(self.target.AttributeId), 0.0
        self.poll()

    def poll(self) -> None:
        if self._waiting and (now := time.monotonic()) >= self._due_at:
            self._sample(self._waiting)
            self._waiting, self._due_at = None, now + self.sampling_ms / 1000

    def close(self) -> None:
        self._nodes.delete_datachange_callback(self._callback)

    async def _changed(self, _: int, data: ua.DataValue) -> None:
        self._waiting = data
        self.poll()

    def _sample(self, data: ua.DataValue) -> None:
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
        node = self.target.NodeId  # a property's id is its parent's, a dot and its name
        name = ua.NodeId(ua.String(f"{node.Identifier!s}.EURange"), node.NamespaceIndex)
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
        numbers = (ua.NodeId(ua.Int32(number)) for number in (*_NUMBERS, ua.ObjectIds.Duration))
        return bool(sort and rank and rank.Value == ua.ValueRank.Scalar and sort.Value in numbers)


class EventItem(_MonitoredItem):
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


Item = ValueItem | EventItem


def _overflowed(data: ua.DataValue) -> ua.DataValue:
    code = (data.StatusCode.value if data.StatusCode else 0) | _OVERFLOW
    return ua.DataValue(data.Value, status(code), data.SourceTimestamp, data.ServerTimestamp)
