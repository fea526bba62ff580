"""Commands for clients that can only read and write: arguments, a trigger and a result.

All that decides whether a trigger fires belongs to one session. So a client that comes back
with its trigger still high starts nothing, and two clients never mix their arguments.
"""

import contextlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from hmi.access.roles import Caller
from hmi.opcua import names
from hmi.opcua.machine_nodes import MachineNodes
from hmi.opcua.methods import fault, permit, start
from hmi.opcua.status import CODES, Bad
from hmi.opcua.tags import OUTCOME_SIGNALS
from hmi.service.commands import Commander
from runtime.cycle.service_link import LinkDown
from runtime.machine.declaration import Command
from runtime.machine.messages import RENEW


@dataclass
class Draft:
    """What one session has written for one command."""

    values: dict[str, Any] = field(default_factory=dict)
    spoilt: dict[str, Bad] = field(default_factory=dict)
    """The arguments whose last write was refused. An older value must not be used instead."""
    level: bool | None = None
    """The trigger's, if the session has written it."""
    held_id: int = 0


class Trigger:
    def __init__(self, nodes: MachineNodes, command: Command, commander: Commander) -> None:
        self.command = command
        self._nodes = nodes
        self._commander = commander
        self._folder = f"{names.COMMANDS}.{command.name}"
        self._outcome: tuple[int, str, str] = 0, "", ""

    async def write(self, caller: Caller, draft: Draft, tag: str, item: ua.WriteValue) -> None:
        """Raise `Bad` if it is refused."""
        action = f"{self._nodes.name}.{self.command.name}"
        permit(self._commander, caller, action, self.command.role)
        try:
            if tag != names.TRIGGER:
                await self._write_argument(draft, tag, item)
                return
            level = _value_in(item)
            if type(level) is not bool:
                raise Bad(CODES.BadTypeMismatch, "the trigger is not true or false")
            before, draft.level = draft.level, level
            await self._show({names.TRIGGER: level})
            values = self._take(draft, armed=before is False) if level and not before else None
        except Bad as bad:
            self._commander.refuse(caller, action, bad.reason)
            if tag == names.TRIGGER:
                await self._settle(0, "refused", bad.reason)
            raise
        if values is not None:
            await self._fire(caller, draft, values)
        elif level and draft.held_id:
            await self._renew(caller, draft)
        else:
            draft.held_id = 0

    async def refresh(self) -> None:
        command_id, result, reason = self._outcome
        if result == "running":
            with contextlib.suppress(LinkDown):
                forgotten = "failed", "its end was missed among later commands"
                result, reason = self._commander.outcome(self._nodes.name, command_id) or forgotten
        await self._settle(command_id, result, reason)

    async def _write_argument(self, draft: Draft, name: str, item: ua.WriteValue) -> None:
        argument = next(a for a in self.command.arguments if a.name == name)
        try:
            if bad := fault(argument, value := _value_in(item)):
                raise bad
        except Bad as bad:
            draft.spoilt[name] = Bad(bad.status.value, bad.reason)  # without the traceback
            raise
        draft.values[name] = value
        draft.spoilt.pop(name, None)
        await self._show({name: value})

    def _take(self, draft: Draft, *, armed: bool) -> dict[str, Any]:
        """An optional argument counts for one trigger, or an old target would move its axis."""
        values, spoilt = dict(draft.values), dict(draft.spoilt)
        for name in (argument.name for argument in self.command.arguments if argument.optional):
            draft.values.pop(name, None)
            draft.spoilt.pop(name, None)
        if not armed and self.command.name != "stop":
            raise Bad(
                CODES.BadInvalidState, "this session has not written false to the trigger yet"
            )
        for argument in self.command.arguments:
            if bad := spoilt.get(argument.name):
                raise Bad(bad.status.value, bad.reason)
            if argument.name not in values and not argument.optional:
                raise Bad(
                    CODES.BadArgumentsMissing, f"this session has not written {argument.name}"
                )
        return values

    async def _fire(self, caller: Caller, draft: Draft, values: dict[str, Any]) -> None:
        try:
            number = await start(
                self._commander, caller, self._nodes.name, self.command.name, values
            )
        except Bad as bad:
            await self._settle(0, "refused", bad.reason)
            raise
        draft.held_id = number if self.command.held else 0
        self._outcome = number, "running", ""
        await self.refresh()

    async def _renew(self, caller: Caller, draft: Draft) -> None:
        try:
            await start(
                self._commander, caller, self._nodes.name, RENEW, {"command_id": draft.held_id}
            )
        except Bad:  # it has ended, and the result tells how
            draft.held_id = 0

    async def _settle(self, command_id: int, result: str, reason: str) -> None:
        self._outcome = command_id, result, reason
        await self._show({s.name: v for s, v in zip(OUTCOME_SIGNALS, self._outcome, strict=True)})

    async def _show(self, values: dict[str, Any]) -> None:
        named = {f"{self._folder}.{name}": value for name, value in values.items()}
        await self._nodes.show_values(named, datetime.now(UTC))


class Triggers:
    def __init__(self, machines: Iterable[MachineNodes], commander: Commander) -> None:
        self.by_node: dict[ua.NodeId, tuple[Trigger, str]] = {}
        """Each node that can be written, with the last part of its name."""
        self._all: list[Trigger] = []
        for nodes in machines:
            own = {c.name: Trigger(nodes, c, commander) for c in nodes.declaration.commands}
            self._all += own.values()
            for tag in nodes.tags:
                if tag.command:
                    node = nodes.variables[tag.name].node
                    self.by_node[node] = own[tag.command.name], tag.signal.name

    async def refresh(self) -> None:
        for trigger in self._all:
            await trigger.refresh()


def _value_in(item: ua.WriteValue) -> Any:
    """Timestamps are passed over, since many clients cannot help sending them."""
    if item.IndexRange:
        raise Bad(CODES.BadIndexRangeInvalid, "it is not an array")
    if item.Value.StatusCode and not item.Value.StatusCode.is_good():
        raise Bad(CODES.BadWriteNotSupported, "the value came with a status that is not good")
    return item.Value.Value.Value if item.Value.Value else None
