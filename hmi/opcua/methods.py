"""A machine's commands as OPC UA methods. They return at once, so Stop never waits behind one."""

import math
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from asyncua import Node, ua

from hmi.opcua.names import OPTIONAL, OUTCOME
from hmi.opcua.variables import VARIANT_TYPES, child_of, describe
from runtime.cycle.protocol import Delivery
from runtime.cycle.service_link import LinkDown, ServiceLink
from runtime.machine.declaration import Argument, Declaration
from runtime.machine.messages import MAINTAIN, RENEW, Answer, Ended
from runtime.records.keeper import Keeper

_KEPT_OUTCOMES = 256
_LONGEST_TEXT = 400  # so that the link to control stays light
_UNKEPT = "it took effect, but is not on the disk yet; see storage_fault"
_SENDER = "opcua"
_COMMAND_ID = Argument("command_id", "The number that the command returned.", 1, 2**31 - 1, int)

Reply = list[ua.Variant] | ua.StatusCode
Handler = Callable[[dict[str, Any]], Awaitable[Reply]]


class Methods:
    def __init__(self, machine: str, link: ServiceLink, keeper: Keeper) -> None:
        self._keeper = keeper
        self._machine = machine
        self._link = link
        self._outcomes: dict[int, tuple[str, str]] = {}
        self._unkept: dict[int, int] = {}  # maintenance is not done until it is on the disk

    async def create(self, parent: Node, declaration: Declaration) -> None:
        returns_id = [_argument(_COMMAND_ID.name, int, "Its number, for outcome and renew.")]
        for command in declaration.commands:
            handler = self._sender(command.name)
            await _add(parent, command.name, command.text, command.arguments, returns_id, handler)
        text = "Keep a held command running. Call it several times within the hold time."
        await _add(parent, RENEW, text, [_COMMAND_ID], returns_id, self._sender(RENEW))
        outputs = [
            _argument("result", str, "running, done, aborted or failed."),
            _argument("reason", str, "Why it ended early."),
        ]
        text = "Tell how a recent command stands."
        await _add(parent, OUTCOME, text, [_COMMAND_ID], outputs, self._outcome)

    def note(self, delivery: Delivery) -> None:
        event = delivery.event
        self._unkept = {
            k: number for k, number in self._unkept.items() if number > self._link.acknowledged
        }
        if isinstance(event, Ended):
            if event.command == MAINTAIN:
                self._unkept[event.command_id] = delivery.number
            self._outcomes[event.command_id] = event.result, event.reason
        elif isinstance(event, Answer) and event.command_id:
            self._outcomes.setdefault(event.command_id, ("running", ""))
        if len(self._outcomes) > _KEPT_OUTCOMES:
            del self._outcomes[min(self._outcomes)]

    def _sender(self, command: str) -> Handler:
        async def send(arguments: dict[str, Any]) -> Reply:
            try:
                answer = await self._link.request(self._machine, command, arguments, _SENDER)
            except LinkDown:
                return _status(ua.StatusCodes.BadNoCommunication)
            if answer.command_id:
                return [ua.Variant(answer.command_id, ua.VariantType.Int32)]
            codes = ua.StatusCodes
            return _status(codes.BadOutOfRange if answer.bad_arguments else codes.BadInvalidState)

        return send

    async def _outcome(self, arguments: dict[str, Any]) -> Reply:
        if (snapshot := self._link.current) is None:
            return _status(ua.StatusCodes.BadNoCommunication)
        signals, command_id = snapshot.machines[self._machine].signals, arguments["command_id"]
        outcome: Sequence[object] | None = self._outcomes.get(int(command_id))
        if outcome is None and command_id == signals["command_id"]:  # from before our own start
            outcome = signals["command_result"], signals["command_reason"]
        if outcome is None:
            return _status(ua.StatusCodes.BadNotFound)
        if self._unkept.get(int(command_id), 0) > self._link.acknowledged:
            outcome = ("failed", _UNKEPT) if self._keeper.failing else ("running", "")
        return [ua.Variant(text, ua.VariantType.String) for text in outcome]


async def _add(
    parent: Node,
    name: str,
    text: str,
    arguments: Sequence[Argument],
    outputs: list[ua.Argument],
    handler: Handler,
) -> None:
    # asyncua checks neither the object nor the arguments.
    async def call(object_id: ua.NodeId, *given: ua.Variant) -> Reply:
        if object_id != parent.nodeid:
            return _status(ua.StatusCodes.BadMethodInvalid)
        if len(given) > len(arguments):
            return _status(ua.StatusCodes.BadTooManyArguments)
        values = {
            argument.name: variant.Value
            for argument, variant in zip(arguments, given, strict=False)
            if variant.Value is not None or not argument.optional
        }
        return _status(fault) if (fault := _fault(values, arguments)) else await handler(values)

    inputs = [
        _argument(a.name, a.value_type, f"{a.text} Give {a.allowed}.{OPTIONAL * a.optional}")
        for a in arguments
    ]
    await describe(await parent.add_method(*child_of(parent, name), call, inputs, outputs), text)


def _fault(values: dict[str, Any], arguments: Sequence[Argument]) -> int | None:
    if any(a.name not in values and not a.optional for a in arguments):
        return ua.StatusCodes.BadArgumentsMissing
    texts = {a.name for a in arguments if a.value_type is str}
    if any(
        type(v) not in ((str,) if name in texts else (int, float)) for name, v in values.items()
    ):
        return ua.StatusCodes.BadTypeMismatch
    if not all(
        len(v) <= _LONGEST_TEXT and v.isprintable() if name in texts else math.isfinite(v)
        for name, v in values.items()
    ):
        return ua.StatusCodes.BadOutOfRange
    return None


def _argument(name: str, value_type: type, text: str) -> ua.Argument:
    return ua.Argument(
        Name=ua.String(name),
        DataType=ua.NodeId.from_string(f"i={VARIANT_TYPES[value_type].value}"),
        ValueRank=ua.Int32(ua.ValueRank.Scalar),
        Description=ua.LocalizedText(text),
    )


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))
