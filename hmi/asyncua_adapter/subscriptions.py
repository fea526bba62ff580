"""One session's subscriptions. asyncua keeps all in one place, where any client reaches them."""

import asyncio
import itertools
import math
import secrets
from collections.abc import Callable, Iterator
from typing import Any, cast

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.subscription_service import SubscriptionService

from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.decoding import estimated_bytes
from hmi.asyncua_adapter.items import EventItem
from hmi.asyncua_adapter.monitoring import MonitoredItems
from hmi.asyncua_adapter.status_codes import CODES, Bad, status

# A client that comes back after a restart must not take a new subscription for its old one.
_numbers = itertools.count(1 + secrets.randbits(30))

SubscriptionParameters = ua.CreateSubscriptionParameters | ua.ModifySubscriptionParameters


class Subscription(InternalSubscription):
    """asyncua's publishing loop, fed from `MonitoredItems`, with a bound on each message's size."""

    items: MonitoredItems
    most_per_message = math.inf

    def revise(self, wanted: SubscriptionParameters, session_timeout_ms: float) -> None:
        """A client that only publishes must hear and ask again before its session times out."""
        longest_ms, asked_ms = session_timeout_ms / 3, wanted.RequestedPublishingInterval
        interval_ms = min(longest_ms, max(limits.SHORTEST_PUBLISHING_MS, asked_ms))  # NaN too
        silent = max(1, min(wanted.RequestedMaxKeepAliveCount, int(longest_ms / interval_ms)))
        data: Any = self.data
        data.RevisedPublishingInterval = self.items.publishing_ms = interval_ms
        data.RevisedMaxKeepAliveCount = silent
        data.RevisedLifetimeCount = max(3 * silent, wanted.RequestedLifetimeCount)
        self.most_per_message = wanted.MaxNotificationsPerPublish or math.inf
        if self._task:
            self._task.cancel()
        self._task = asyncio.create_task(self._subscription_loop())

    def has_published_results(self) -> bool:
        return self._has_news() or super().has_published_results()

    async def publish_results(self, requestdata: Any = None) -> bool:
        sent = more = await super().publish_results(requestdata)
        while more and self._has_news():
            await asyncio.sleep(0)
            more = await super().publish_results()
        return sent

    def republish(self, nb: int) -> ua.NotificationMessage:
        if nb not in self._not_acknowledged_results:
            raise Bad(CODES.BadMessageNotAvailable)
        return cast(ua.NotificationMessage, self._not_acknowledged_results[nb].NotificationMessage)

    def _has_news(self) -> bool:
        return self._publishing_enabled and any(self.items.reporting())

    def _pop_publish_result(self) -> ua.PublishResult:
        values: list[ua.MonitoredItemNotification] = []
        events: list[ua.EventFieldList] = []
        room = limits.PUBLISH_BYTES
        for item in self.items.reporting() if self._publishing_enabled else ():
            while item.queue and room > 0 and len(values) + len(events) < self.most_per_message:
                if isinstance(item, EventItem):
                    events.append(item.fields_of(item.queue.popleft()))
                    room -= limits.PUBLISH_BYTES // limits.EVENTS_PER_PUBLISH
                else:
                    values.append(item.queue.popleft())
                    room -= estimated_bytes(values[-1].Value)
        self._triggered_datachanges = {0: values} if values else {}
        self._triggered_events = {0: events} if events else {}
        result = super()._pop_publish_result()
        result.MoreNotifications = cast(ua.Boolean, self._has_news())
        return result


class Subscriptions(SubscriptionService):
    def __init__(
        self,
        nodes: AddressSpace,
        everyone: set[MonitoredItems],
        session_timeout_ms: Callable[[], float],
    ) -> None:
        super().__init__(nodes)
        self._everyone = everyone
        self._session_timeout_ms = session_timeout_ms

    def own(self) -> Iterator[Subscription]:
        return (s for s in self.subscriptions.values() if isinstance(s, Subscription))

    def event_items(self) -> list[EventItem]:
        return [item for subscription in self.own() for item in subscription.items.events.values()]

    def find(self, number: int) -> Subscription:
        if not isinstance(found := self.subscriptions.get(number), Subscription):
            raise Bad(CODES.BadSubscriptionIdInvalid)
        return found

    async def create_subscription(
        self,
        params: ua.CreateSubscriptionParameters,
        callback: Callable[..., Any],
        session_id: ua.NodeId,
        request_callback: Callable[..., Any] | None = None,
    ) -> ua.CreateSubscriptionResult:
        if len(self.subscriptions) >= limits.SUBSCRIPTIONS_PER_SESSION:
            raise Bad(CODES.BadTooManySubscriptions)
        number = next(_numbers) % 2**32
        subscription = Subscription(
            ua.CreateSubscriptionResult(),  # asyncua would keep a logger for each id, for ever
            self.aspace,
            callback,
            session_id,
            request_callback,
            lambda: self.subscriptions.pop(number, None),
            limits.UNACKNOWLEDGED_MESSAGES,
            publishing_enabled=bool(params.PublishingEnabled),
        )
        subscription.data.SubscriptionId = ua.UInt32(number)
        items: Any = MonitoredItems(self.aspace, self._has_room, self._everyone)
        subscription.items = subscription.monitored_item_srv = items
        subscription.revise(params, self._session_timeout_ms())
        self.subscriptions[number] = subscription
        return subscription.data

    def modify_subscription(
        self, params: ua.ModifySubscriptionParameters
    ) -> ua.ModifySubscriptionResult:
        self.find(params.SubscriptionId).revise(params, self._session_timeout_ms())
        return super().modify_subscription(params)

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        return self.find(params.SubscriptionId).republish(params.RetransmitSequenceNumber)

    async def transfer_subscriptions(
        self, params: ua.TransferSubscriptionsParameters, *_: object
    ) -> list[ua.TransferResult]:
        """They end with their connection, so a client makes them again."""
        gone = status(CODES.BadSubscriptionIdInvalid)
        return [ua.TransferResult(gone) for _ in params.SubscriptionIds or ()]

    def _has_room(self, for_events: bool) -> bool:
        if for_events and len(self.event_items()) >= limits.EVENT_ITEMS_PER_SESSION:
            return False
        own = sum(subscription.items.count for subscription in self.own())
        everyones = sum(items.count for items in self._everyone)
        return own < limits.ITEMS_PER_SESSION and everyones < limits.ITEMS
