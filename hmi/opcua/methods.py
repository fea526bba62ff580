"""A machine's commands as OPC UA methods. They return at once, so Stop never waits behind one."""

import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from asyncua import ua

from hmi.access.roles import Caller, Role
from hmi.asyncua_adapter import CODES, Bad, status
from hmi.opcua.names import OPTIONAL, OUTCOME
from hmi.opcua.space import IDS, Space, named, node_id
from hmi.opcua.tags import TYPE_NAMES
from hmi.service.commands import Commander, Denied
from runtime.cycle.service_link import LinkDown
from runtime.machine.declaration import Argument, Declaration
from runtime.machine.messages import RENEW

_LONGEST_TEXT = 400  # so that the link to control stays light
_COMMAND_ID = Argument("command_id", "The number that the command returned.", 1, 2**31 - 1, int)

Handler = Callable[[Caller, Mapping[str, Any]], Awaitable[list[ua.Variant]]]


@dataclass(frozen=True)
class Method:
    owner: ua.NodeId
    role: Role
    arguments: Sequence[Argument]
    handler: Handler


class Methods:
    """asyncua checks neither the caller, nor the object, nor the arguments."""

    def __init__(self, space: Space, commander: Commander) -> None:
        self.by_id: dict[ua.NodeId, Method] = {}
        self._space = space
        self._commander = commander

    def add(self, machine: str, declaration: Declaration) -> None:
        owner = node_id(machine)
        returns_id = [_argument(_COMMAND_ID.name, int, "Its number, for outcome and renew.")]
        for command in declaration.commands:
            handler = partial(self._start, machine, command.name)
            method = Method(owner, command.role, command.arguments, handler)
            self._add(command.name, command.text, method, returns_id)
        text = "Keep your held command running. Call it several times within the hold time."
        method = Method(owner, "operator", [_COMMAND_ID], partial(self._start, machine, RENEW))
        self._add(RENEW, text, method, returns_id)
        outputs = [
            _argument("result", str, "running, done, aborted or failed."),
            _argument("reason", str, "Why it ended early."),
        ]
        method = Method(owner, "viewer", [_COMMAND_ID], partial(self._outcome, machine))
        self._add(OUTCOME, "Tell how a recent command stands.", method, outputs)

    async def call(self, caller: Caller, request: ua.CallMethodRequest) -> ua.CallMethodResult:
        method, given = self.by_id[request.MethodId], request.InputArguments or []
        name = str(request.MethodId.Identifier)
        values = {
            argument.name: variant.Value
            for argument, variant in zip(method.arguments, given, strict=False)
            if variant.Value is not None or not argument.optional
        }
        permit(self._commander, caller, name, method.role)
        try:
            _check(method, request.ObjectId, len(given), values)
        except Bad as bad:
            self._commander.refuse(caller, name, bad.reason)
            return _refusal(bad, method.arguments[: len(given)], values)
        try:
            return ua.CallMethodResult(OutputArguments=await method.handler(caller, values))
        except Bad as bad:
            return _refusal(bad, method.arguments[: len(given)], values)

    def _add(self, name: str, text: str, method: Method, outputs: list[ua.Argument]) -> None:
        node = self._space.add(method.owner, named(name), ua.MethodAttributes(), text=text)
        inputs = [
            _argument(a.name, a.value_type, f"{a.text} Give {a.allowed}.{OPTIONAL * a.optional}")
            for a in method.arguments
        ]
        for title, arguments in (("InputArguments", inputs), ("OutputArguments", outputs)):
            if arguments:
                self._space.add_property(node, named(title, 0), ua.Variant(arguments), IDS.Argument)
        self.by_id[node] = method

    async def _start(
        self, machine: str, command: str, caller: Caller, values: Mapping[str, Any]
    ) -> list[ua.Variant]:
        command_id = await start(self._commander, caller, machine, command, values)
        return [ua.Variant(command_id, ua.VariantType.Int32)]

    async def _outcome(
        self, machine: str, _: Caller, values: Mapping[str, Any]
    ) -> list[ua.Variant]:
        try:
            outcome = self._commander.outcome(machine, values[_COMMAND_ID.name])
        except LinkDown:
            raise Bad(CODES.BadNoCommunication) from None
        if outcome is None:
            raise Bad(CODES.BadNotFound)
        return [ua.Variant(text, ua.VariantType.String) for text in outcome]


def permit(commander: Commander, caller: Caller, action: str, role: Role) -> None:
    try:
        commander.permit(caller, action, role)
    except Denied as denial:
        raise Bad(CODES.BadUserAccessDenied, str(denial)) from None


async def start(
    commander: Commander, caller: Caller, machine: str, command: str, values: Mapping[str, Any]
) -> int:
    """Return the command's number, or raise `Bad`."""
    try:
        answer = await commander.send(caller, machine, command, values)
    except LinkDown as error:
        raise Bad(CODES.BadNoCommunication, str(error)) from None
    if not answer.command_id:
        code = CODES.BadOutOfRange if answer.bad_arguments else CODES.BadInvalidState
        raise Bad(code, answer.reason)
    return answer.command_id


def type_fault(argument: Argument, value: Any) -> Bad | None:
    """Tell why a value is not even fit to be sent. Any number will do for any other."""
    is_text = argument.value_type is str
    if type(value) not in ((str,) if is_text else (int, float)):
        return Bad(
            CODES.BadTypeMismatch, f"{argument.name} is not {'a text' if is_text else 'a number'}"
        )
    if not (
        len(value) <= _LONGEST_TEXT and value.isprintable() if is_text else math.isfinite(value)
    ):
        return Bad(CODES.BadOutOfRange, argument.fault(value) or "")
    return None


def fault(argument: Argument, value: Any) -> Bad | None:
    """Tell what is wrong with a value, its range included."""
    reason = argument.fault(value)
    return type_fault(argument, value) or (Bad(CODES.BadOutOfRange, reason) if reason else None)


def _check(method: Method, owner: ua.NodeId, count: int, values: Mapping[str, Any]) -> None:
    """The range is left to the control process, so that `refusal` tells of it."""
    if owner != method.owner:
        raise Bad(CODES.BadMethodInvalid)
    if count > len(method.arguments):
        raise Bad(CODES.BadTooManyArguments)
    if any(a.name not in values and not a.optional for a in method.arguments):
        raise Bad(CODES.BadArgumentsMissing)
    for argument in method.arguments:
        if argument.name in values and (bad := type_fault(argument, values[argument.name])):
            raise bad


def _refusal(bad: Bad, given: Sequence[Argument], values: Mapping[str, Any]) -> ua.CallMethodResult:
    if bad.status.value not in (CODES.BadTypeMismatch, CODES.BadOutOfRange):
        return ua.CallMethodResult(bad.status)
    faults = (fault(a, values[a.name]) if a.name in values else None for a in given)
    each = [found.status if found else status() for found in faults]
    return ua.CallMethodResult(status(CODES.BadInvalidArgument), each)


def _argument(name: str, value_type: type, text: str) -> ua.Argument:
    return ua.Argument(
        Name=ua.String(name),
        DataType=node_id(ua.VariantType[TYPE_NAMES[value_type]].value),
        ValueRank=ua.Int32(ua.ValueRank.Scalar),
        Description=ua.LocalizedText(text),
    )
