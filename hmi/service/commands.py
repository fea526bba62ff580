"""Gives a command to the control process for somebody who may, and follows how it ends."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hmi.access.roles import Caller, Role
from runtime.cycle.protocol import Delivery
from runtime.cycle.service_link import NOT_RUNNING, LinkDown, ServiceLink
from runtime.machine.messages import MAINTAIN, ROUTINE, Answer, Ended
from runtime.records.audit import Act
from runtime.records.historian import Historian

_KEPT_OUTCOMES = 256
_UNKEPT = "it took effect, but is not on the disk yet; see storage_fault"

Outcome = tuple[str, str]
"""The result and its reason."""


class Denied(Exception):
    """The caller's role is too low. The message says so."""


class Commander:
    def __init__(self, link: ServiceLink, historian: Historian) -> None:
        self._link = link
        self._historian = historian
        self._outcomes: dict[str, dict[int, Outcome]] = defaultdict(dict)
        self._unkept: dict[tuple[str, int], int] = {}  # maintenance is done once it is on the disk

    def permit(self, caller: Caller, action: str, needed: Role) -> None:
        if reason := caller.lack(needed):
            self.refuse(caller, action, reason)
            raise Denied(reason)

    def refuse(self, caller: Caller, action: str, reason: str) -> None:
        """Record a refusal that the control process never hears of."""
        self._historian.audit(Act(str(caller), action, refusal=reason))

    async def send(
        self, caller: Caller, machine: str, command: str, arguments: Mapping[str, Any]
    ) -> Answer:
        """Call `permit` first. It may raise `LinkDown`."""
        try:
            return await self._link.request(
                machine, command, dict(arguments), str(caller), caller.late_s, local=caller.local
            )
        except LinkDown as error:
            if command not in ROUTINE:
                self.refuse(caller, f"{machine}.{command}", str(error))
            raise

    def note(self, delivery: Delivery) -> None:
        event, outcomes = delivery.event, self._outcomes[delivery.event.machine]
        self._unkept = {k: n for k, n in self._unkept.items() if n > self._link.acknowledged}
        if isinstance(event, Ended):
            if event.command == MAINTAIN:
                self._unkept[event.machine, event.command_id] = delivery.number
            outcomes[event.command_id] = event.result, event.reason
        elif isinstance(event, Answer) and event.command_id:
            outcomes.setdefault(event.command_id, ("running", ""))
        if len(outcomes) > _KEPT_OUTCOMES:
            del outcomes[min(outcomes)]

    def outcome(self, machine: str, command_id: int) -> Outcome | None:
        """Return None for a command that is not a recent one. It may raise `LinkDown`."""
        if (snapshot := self._link.current) is None:
            raise LinkDown(NOT_RUNNING)
        if self._unkept.get((machine, command_id), 0) > self._link.acknowledged:
            return ("failed", _UNKEPT) if self._historian.failing else ("running", "")
        signals, outcome = (
            snapshot.machines[machine].signals,
            self._outcomes[machine].get(command_id),
        )
        if outcome is None and command_id == signals["command_id"]:  # from before our own start
            result, reason = signals["command_result"], signals["command_reason"]
            return None if result is None else (str(result), str(reason or ""))
        return outcome
