"""The list of alarms. One leaves it when it has both cleared and been acknowledged.

Acknowledging says that somebody has seen it. It resets nothing, and control never learns of it.
"""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from hmi.access.roles import Caller
from runtime.cycle.protocol import Delivery, Snapshot
from runtime.machine.declaration import Alarm, Declaration
from runtime.machine.messages import AlarmChanged
from runtime.records import audit, database
from runtime.records.calendar import wall_clock, wall_clock_at
from runtime.records.historian import Historian


@dataclass
class Listing:
    machine: str
    alarm: Alarm
    active: bool = False
    acknowledged: bool = True
    detail: str = ""
    changed_at: float = 0.0
    """By the wall clock, as is the next."""
    switched_at: float = 0.0
    """When it last came or went."""
    occurrence: int = 0
    comment: str = ""
    user: str = ""
    """Who acknowledged it, or wrote the comment."""
    raised_at: float = -math.inf
    """By the monotonic clock."""

    @property
    def listed(self) -> bool:
        return self.active or not self.acknowledged

    def action(self, *, acknowledge: bool) -> str:
        """Return what the audit record calls a remark on it."""
        return f"{'acknowledge' if acknowledge else 'comment on'} {self.machine}.{self.alarm.name}"


class AlarmList:
    def __init__(self, declarations: Mapping[str, Declaration], historian: Historian) -> None:
        self.listings = {
            (machine, alarm.name): Listing(machine, alarm)
            for machine, declaration in declarations.items()
            for alarm in declaration.alarms
        }
        self.listeners: list[Callable[[Listing], None]] = []
        self._historian = historian
        self._active: set[tuple[str, str]] | None = None

    async def restore(self) -> None:
        """Take up what nobody had acknowledged when the last service process ended."""
        with contextlib.suppress(*database.TROUBLE):
            for machine, name, at, detail in await self._historian.look_up(audit.unacknowledged):
                if listing := self.listings.get((machine, name)):
                    listing.acknowledged, listing.detail = False, detail
                    listing.changed_at = listing.switched_at = at

    def follow(self, snapshot: Snapshot) -> None:
        """An alarm in the first snapshot is new only if its event is still to come."""
        active = {(m, name) for m, status in snapshot.machines.items() for name in status.alarms}
        first, before, self._active = self._active is None, self._active or set(), active
        for machine, name in sorted(before ^ active):
            listing = self.listings[machine, name]
            detail = snapshot.machines[machine].alarms.get(name)
            if detail is None:
                listing.active, listing.switched_at = False, wall_clock_at(snapshot.taken_at)
                self._tell(listing, listing.switched_at)
            elif first:
                listing.active, listing.detail = True, detail
                listing.switched_at = listing.switched_at or wall_clock_at(snapshot.taken_at)
                self._tell(listing, listing.switched_at)
            else:
                self._raise(listing, detail, snapshot.taken_at)

    def note(self, delivery: Delivery) -> None:
        """Catch an alarm that came and went between two snapshots."""
        event = delivery.event
        if isinstance(event, AlarmChanged) and event.active:
            listing = self.listings[event.machine, event.name]
            if delivery.posted_at > listing.raised_at and self._active is not None:
                self._active.add((event.machine, event.name))
                self._raise(listing, event.detail, delivery.posted_at)

    def remark(self, caller: Caller, listing: Listing, comment: str, *, acknowledge: bool) -> None:
        key = listing.machine, listing.alarm.name
        listing.acknowledged |= acknowledge
        listing.comment, listing.user = comment or listing.comment, caller.name
        action = listing.action(acknowledge=acknowledge)
        self._historian.audit(
            audit.Act(str(caller), action, comment, acknowledges=key if acknowledge else None)
        )
        self._tell(listing, wall_clock())

    def _raise(self, listing: Listing, detail: str, at: float) -> None:
        listing.active, listing.acknowledged, listing.detail = True, False, detail
        listing.comment = listing.user = ""
        listing.occurrence += 1
        listing.raised_at, listing.switched_at = at, wall_clock_at(at)
        self._tell(listing, listing.switched_at)

    def _tell(self, listing: Listing, at: float) -> None:
        listing.changed_at = at
        for listener in self.listeners:
            listener(listing)
