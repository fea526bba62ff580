"""The monitored items of one subscription: making, changing and deleting them."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

from asyncua import ua
from asyncua.server.address_space import AddressSpace

from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.items import EventItem, Item, ValueItem
from hmi.asyncua_adapter.status_codes import CODES, Bad, check_count, status

_MODES = ua.MonitoringMode
_ATTRIBUTES = frozenset(ua.AttributeIds)
_LONGEST_SAMPLING_MS = 86_400_000.0


class MonitoredItems:
    """Its methods are those that asyncua's subscription service calls."""

    def __init__(
        self,
        nodes: AddressSpace,
        has_room: Callable[[bool], bool],
        everyone: set["MonitoredItems"],
    ) -> None:
        """`has_room` is told whether the next item is one for events."""
        self.publishing_ms = 0.0
        self.values: dict[int, ValueItem] = {}
        self.events: dict[int, EventItem] = {}
        self._nodes = nodes
        self._has_room = has_room
        self._numbers = itertools.count(1)
        self._everyone = everyone
        everyone.add(self)

    @property
    def count(self) -> int:
        return len(self.values) + len(self.events)

    def reporting(self) -> Iterator[Item]:
        """Yield those that have something to send."""
        items: Iterator[Item] = itertools.chain(self.events.values(), self.values.values())
        for item in items:
            item.poll()
            if item.queue and item.mode == _MODES.Reporting:
                yield item

    async def create_monitored_items(
        self, params: ua.CreateMonitoredItemsParameters
    ) -> list[ua.MonitoredItemCreateResult]:
        check_count(params.ItemsToCreate, limits.NODES_PER_REQUEST)
        results = []
        for request in params.ItemsToCreate:
            result = ua.MonitoredItemCreateResult()
            try:
                self._bound(request.RequestedParameters)
                result.MonitoredItemId, item = self._create(request)
                item.start()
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
                self._bound(request.RequestedParameters)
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
                item.start()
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
        self._everyone.discard(self)

    async def trigger_statuschange(self, code: ua.StatusCode) -> None:
        """asyncua calls this when the subscription expires, and then nobody is listening."""

    def _create(self, request: ua.MonitoredItemCreateRequest) -> tuple[Any, Item]:
        attribute, number = request.ItemToMonitor.AttributeId, next(self._numbers)
        if attribute not in _ATTRIBUTES:
            raise Bad(CODES.BadAttributeIdInvalid)
        if not self._has_room(attribute == ua.AttributeIds.EventNotifier):
            raise Bad(CODES.BadTooManyMonitoredItems)
        if attribute == ua.AttributeIds.EventNotifier:
            return number, self.events.setdefault(number, EventItem(request, self._nodes))
        return number, self.values.setdefault(number, ValueItem(request, self._nodes))

    def _bound(self, wanted: ua.MonitoringParameters) -> None:
        """A sampling interval below 0 asks for the publishing interval."""
        given_ms = wanted.SamplingInterval if wanted.SamplingInterval >= 0 else self.publishing_ms
        wanted.SamplingInterval = ua.Double(min(given_ms, _LONGEST_SAMPLING_MS))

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
    result.RevisedSamplingInterval = ua.Double(item.sampling_ms)
    result.RevisedQueueSize = ua.UInt32(item.queue.maxlen or 0)
