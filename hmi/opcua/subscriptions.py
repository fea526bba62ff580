"""One session's subscriptions. asyncua keeps all in one place, where any client reaches them."""

import itertools
import logging
import secrets
from collections.abc import Callable, Iterator
from typing import Any, cast

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.subscription_service import SubscriptionService

from hmi.opcua import limits
from hmi.opcua.items import EventItem, Items
from hmi.opcua.status import CODES, Bad, status

_LONGEST_SILENCE_MS = limits.SESSION_TIMEOUT_MS[1] / 4

# A client that comes back after a restart must not take a new subscription for its old one.
_numbers = itertools.count(1 + secrets.randbits(30))


class Subscription(InternalSubscription):
    """asyncua's publishing loop, fed from `Items`, with a bound on the size of each message."""

    items: Items
    most_per_message = limits.VALUES_PER_PUBLISH

    def has_published_results(self) -> bool:
        return self._has_news() or super().has_published_results()

    async def publish_results(self, requestdata: Any = None) -> bool:
        sent = more = await super().publish_results(requestdata)
        while more and self._has_news():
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
        for item in self.items.reporting() if self._publishing_enabled else ():
            while item.queue and len(values) + len(events) < self.most_per_message:
                if not isinstance(item, EventItem):
                    values.append(item.queue.popleft())
                elif len(events) < limits.EVENTS_PER_PUBLISH:
                    events.append(item.fields_of(item.queue.popleft()))
                else:
                    break
        self._triggered_datachanges = {0: values} if values else {}
        self._triggered_events = {0: events} if events else {}
        result = super()._pop_publish_result()
        result.MoreNotifications = cast(ua.Boolean, self._has_news())
        return result


class Subscriptions(SubscriptionService):
    def __init__(self, nodes: AddressSpace, all_items: Callable[[], int]) -> None:
        super().__init__(nodes)
        self._all_items = all_items

    def own(self) -> Iterator[Subscription]:
        return (s for s in self.subscriptions.values() if isinstance(s, Subscription))

    def item_count(self) -> int:
        return sum(len(s.items.values) + len(s.items.events) for s in self.own())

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
            _revised(number, params),
            self.aspace,
            callback,
            session_id,
            request_callback,
            lambda: self.subscriptions.pop(number, None),
            limits.UNACKNOWLEDGED_MESSAGES,
            publishing_enabled=bool(params.PublishingEnabled),
        )
        _forget_logger(subscription)
        items: Any = Items(self.aspace, self._has_room)
        subscription.items = subscription.monitored_item_srv = items
        if 0 < params.MaxNotificationsPerPublish < subscription.most_per_message:
            subscription.most_per_message = params.MaxNotificationsPerPublish
        self.subscriptions[number] = subscription
        await subscription.start()
        return subscription.data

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
        return self.item_count() < limits.ITEMS_PER_SESSION and self._all_items() < limits.ITEMS


def _revised(number: int, wanted: ua.CreateSubscriptionParameters) -> ua.CreateSubscriptionResult:
    shortest, longest = limits.PUBLISHING_INTERVAL_MS
    interval_ms = min(longest, max(shortest, wanted.RequestedPublishingInterval))  # NaN too
    silent = max(1, min(wanted.RequestedMaxKeepAliveCount, int(_LONGEST_SILENCE_MS / interval_ms)))
    lifetime = max(3 * silent, wanted.RequestedLifetimeCount)
    revised: list[Any] = [number, interval_ms, lifetime, silent]
    return ua.CreateSubscriptionResult(*revised)


def _forget_logger(subscription: InternalSubscription) -> None:
    """asyncua makes a logger for each subscription, and Python would keep them all for ever."""
    logging.root.manager.loggerDict.pop(subscription.monitored_item_srv.logger.name, None)
