"""Commands for clients that can only read and write: arguments, a trigger and a result.

A command takes exactly what its tags show, and only if one session has written all of it. So a
client that comes back with its trigger still high starts nothing, and two never mix their targets.
"""

import contextlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from hmi.access.roles import Caller
from hmi.asyncua_adapter import CODES, Bad
from hmi.opcua import names
from hmi.opcua.machine_nodes import MachineNodes
from hmi.opcua.methods import fault, permit, start
from hmi.opcua.space import Variable
from hmi.opcua.tags import OUTCOME_SIGNALS
from hmi.service.commands import Commander
from runtime.cycle.service_link import LinkDown
from runtime.machine.declaration import Argument, Command
from runtime.machine.messages import RENEW

_UNARMED = "this session has not written false to the trigger yet"


@dataclass(eq=False)
class Draft:
    """What one session has written for one command."""

    values: dict[str, Any] = field(default_factory=dict)
    """A refused write leaves its `Bad` here, so that an older value is not used instead."""
    level: bool | None = None
    """The trigger's, if the session has written it."""
    accepted: int = 0
    """The command that the trigger gave, while that stays high."""


class Trigger:
    def __init__(self, nodes: MachineNodes, command: Command, commander: Commander) -> None:
        self.command = command
        self._nodes = nodes
        self._commander = commander
        self._action = f"{nodes.name}.{command.name}"
        self._writers: dict[str, Draft] = {}
        """Whose value each tag shows."""
        self._outcome: tuple[int, str, str] = 0, "", ""
        self._outcome_variables = [self._variable(signal.name) for signal in OUTCOME_SIGNALS]

    async def write(self, caller: Caller, draft: Draft, tag: str, item: ua.WriteValue) -> None:
        """Raise `Bad` if it is refused."""
        permit(self._commander, caller, self._action, self.command.role)
        try:
            if tag != names.TRIGGER:
                await self._write_argument(draft, tag, item)
                return
            if type(level := _value_in(item)) is not bool:
                raise Bad(CODES.BadTypeMismatch, "the trigger is not true or false")
        except Bad as bad:
            self._commander.refuse(caller, self._action, bad.reason)
            raise
        before, draft.level = draft.level, level
        await self._put(draft, names.TRIGGER, level)
        if not level:
            draft.accepted = 0
        elif before is False or self.command.name == "stop":
            await self._fire(caller, draft)
        else:
            await self._stay_high(caller, draft, first=before is None)

    async def forget(self, draft: Draft) -> None:
        """Its session has ended."""
        await self._use_up(draft)
        if self._writers.get(names.TRIGGER) is draft:
            await self._show(names.TRIGGER, False)

    async def reset(self) -> None:
        for argument in self.command.arguments:
            if argument.optional:
                await self._show(argument.name, _nothing(argument))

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
            if (value := _value_in(item)) is None and argument.optional:
                await self._withdraw(draft, argument)
                return
            if bad := fault(argument, value):
                raise bad
        except Bad as bad:
            draft.values[name] = Bad(bad.status.value, bad.reason)  # without the traceback
            raise
        draft.values[name] = value
        await self._put(draft, name, value)

    async def _fire(self, caller: Caller, draft: Draft) -> None:
        values, bad, draft.accepted = dict(draft.values), self._obstacle(draft), 0
        await self._use_up(draft)
        try:
            if bad:
                self._commander.refuse(caller, self._action, bad.reason)
                raise bad
            machine, command = self._nodes.name, self.command.name
            draft.accepted = await start(self._commander, caller, machine, command, values)
        except Bad as refusal:
            await self._settle(0, "refused", refusal.reason)
            raise
        self._outcome = draft.accepted, "running", ""
        await self.refresh()

    async def _stay_high(self, caller: Caller, draft: Draft, *, first: bool) -> None:
        if first:
            self._commander.refuse(caller, self._action, _UNARMED)
            if not self._outcome[0]:  # a client that has come back must still see how its job went
                await self._settle(0, "refused", _UNARMED)
        if not draft.accepted:
            raise Bad(CODES.BadInvalidState)
        if self.command.held:
            with contextlib.suppress(Bad):  # it has ended, and the result tells how
                renewal = {"command_id": draft.accepted}
                await start(self._commander, caller, self._nodes.name, RENEW, renewal)

    def _obstacle(self, draft: Draft) -> Bad | None:
        for argument in self.command.arguments:
            name, writer = argument.name, self._writers.get(argument.name)
            if isinstance(value := draft.values.get(name), Bad):
                return Bad(value.status.value, value.reason)
            if writer is not draft and (writer or value is not None):
                return Bad(CODES.BadArgumentsMissing, f"another session has written {name}")
            if value is None and not argument.optional:
                return Bad(CODES.BadArgumentsMissing, f"{name} has not been written")
        return None

    async def _use_up(self, draft: Draft) -> None:
        """An optional target counts for one trigger, or an old one would move its axis again."""
        for argument in self.command.arguments:
            if argument.optional and not argument.lasting:
                draft.values.pop(argument.name, None)
                if self._writers.get(argument.name) is draft:
                    await self._withdraw(draft, argument)

    async def _withdraw(self, draft: Draft, argument: Argument) -> None:
        draft.values.pop(argument.name, None)
        self._writers.pop(argument.name, None)
        await self._show(argument.name, _nothing(argument))

    async def _put(self, draft: Draft, tag: str, value: Any) -> None:
        self._writers[tag] = draft
        await self._show(tag, value)

    async def _settle(self, command_id: int, result: str, reason: str) -> None:
        self._outcome, now = (command_id, result, reason), datetime.now(UTC)
        for variable, value in zip(self._outcome_variables, self._outcome, strict=True):
            await variable.show(value, now)

    async def _show(self, tag: str, value: Any) -> None:
        await self._variable(tag).show(value, datetime.now(UTC))

    def _variable(self, tag: str) -> Variable:
        return self._nodes.variables[f"{names.COMMANDS}.{self.command.name}.{tag}"]


class Triggers:
    def __init__(self, machines: Iterable[MachineNodes], commander: Commander) -> None:
        self.by_node: dict[ua.NodeId, tuple[Trigger, str]] = {}
        """Each node that can be written, with the last part of its name."""
        self.all: list[Trigger] = []
        for nodes in machines:
            own = {c.name: Trigger(nodes, c, commander) for c in nodes.declaration.commands}
            self.all += own.values()
            for tag in nodes.tags:
                if tag.command:
                    node = nodes.variables[tag.name].node
                    self.by_node[node] = own[tag.command.name], tag.signal.name


def _nothing(argument: Argument) -> Any:
    """What an optional argument shows while it is not given. 0 would look like a target."""
    return math.nan if argument.value_type is float else argument.value_type()


def _value_in(item: ua.WriteValue) -> Any:
    """Timestamps are passed over, since many clients cannot help sending them."""
    if item.IndexRange:
        raise Bad(CODES.BadIndexRangeInvalid, "it is not an array")
    if item.Value.StatusCode and not item.Value.StatusCode.is_good():
        raise Bad(CODES.BadWriteNotSupported, "the value came with a status that is not good")
    return item.Value.Value.Value if item.Value.Value else None
