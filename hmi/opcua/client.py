"""An ordinary OPC UA client of a running mekik. It knows only what it can browse."""

import asyncio
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from asyncua import Client, Node, ua
from asyncua.ua.uaerrors import BadUserAccessDenied, UaStatusCodeError

from hmi.opcua import names
from runtime.base.errors import InputError, Refused, suggest
from runtime.machine.declaration import Value
from runtime.machine.messages import RENEW
from runtime.records.remaining_life import SIGNALS, WEAR

_POLL_S, _SLOWEST_POLL_S = 0.05, 0.25
_NOT_AVAILABLE = ua.StatusCode(ua.UInt32(ua.StatusCodes.BadNotSupported))


@dataclass(frozen=True)
class MachineStatus:
    signals: dict[str, Value]
    """None where the quality is not good."""
    alarms: dict[str, str]
    """The active ones, each with its cause and action."""
    not_available: tuple[str, ...] = ()
    """The signals that the machine's devices cannot give."""


class MethodArgument(NamedTuple):
    """An argument of a method."""

    optional: bool
    is_text: bool


class Remote:
    def __init__(self, client: Client, index: int) -> None:
        self._client = client
        self._index = index

    async def machines(self) -> list[str]:
        children = await self._client.nodes.objects.get_children_descriptions()
        return self._own(children)

    async def read(self, *signals: str) -> list[Value]:
        return [_if_good(data) for data in await self._read(signals)]

    async def status(self, machine: str) -> MachineStatus:
        signals = await self._children(machine, ua.NodeClass.Variable)
        values = await self._read(f"{machine}.{name}" for name in signals)
        found = dict(zip(signals, values, strict=True))
        folder = f"{machine}.{names.ALARMS}"
        alarms = await self._children(folder, ua.NodeClass.Variable)
        flags = await self.read(*(f"{folder}.{name}" for name in alarms))
        texts = {
            name: str((await self._node(f"{folder}.{name}").read_description()).Text)
            for name, active in zip(alarms, flags, strict=True)
            if active
        }
        return MachineStatus(
            {name: _if_good(data) for name, data in found.items()},
            texts,
            tuple(name for name, data in found.items() if data.StatusCode == _NOT_AVAILABLE),
        )

    async def wear(self, machine: str) -> dict[str, dict[str, Value]]:
        """Return the value and the remaining life of each of its wear indicators."""
        folder, found = f"{machine}.{WEAR}", {}
        keys = [signal.name for signal in SIGNALS]
        for part in await self._children(folder, ua.NodeClass.Object):
            values = await self.read(
                f"{machine}.{part}", *(f"{folder}.{part}.{key}" for key in keys)
            )
            found[f"{machine}.{part}"] = dict(zip(["value", *keys], values, strict=True))
        return found

    async def arguments(self, command: str) -> dict[str, MethodArgument]:
        """Return the arguments of a command such as `worm1.move_to`."""
        known = [
            f"{machine}.{name}"
            for machine in await self.machines()
            for name in await self._children(machine, ua.NodeClass.Method)
            if name not in (RENEW, names.OUTCOME)
        ]
        if command not in known:
            raise InputError(f"There is no command {command}. {suggest(command, known)}")
        for child in await self._node(command).get_children_descriptions():
            if child.BrowseName.Name == "InputArguments":
                found = await self._client.get_node(child.NodeId).read_value()
                return {
                    a.Name: MethodArgument(
                        a.Description.Text.endswith(names.OPTIONAL),
                        a.DataType.Identifier == ua.ObjectIds.String,
                    )
                    for a in found
                }
        return {}

    async def start(self, command: str, values: Sequence[float | str | None] = ()) -> int:
        """Return the command's number, or raise `Refused`."""
        machine = command.partition(".")[0]
        try:
            return int(await self._node(machine).call_method(self._node(command).nodeid, *values))
        except BadUserAccessDenied:
            raise Refused(
                "it takes a higher role than this user has here; see mekik describe"
            ) from None
        except UaStatusCodeError as error:
            if error.code not in (
                ua.StatusCodes.BadInvalidState,
                ua.StatusCodes.BadInvalidArgument,
            ):
                raise
            (refusal,) = await self.read(f"{machine}.refusal")
            raise Refused(str(refusal).partition(": ")[2] or str(error)) from None

    async def outcome(self, machine: str, command_id: int) -> tuple[str, str]:
        method = self._node(f"{machine}.{names.OUTCOME}").nodeid
        result, reason = await self._node(machine).call_method(method, command_id)
        return result, reason or ""

    async def finish(self, machine: str, command_id: int, hold_s: float = 0.0) -> tuple[str, str]:
        """Wait for a command to end, renewing it for `hold_s`. Return its result and reason."""
        release_at, pause_s = time.monotonic() + hold_s, _POLL_S
        while (outcome := await self.outcome(machine, command_id))[0] == "running":
            if time.monotonic() < release_at:
                try:
                    await self.start(f"{machine}.{RENEW}", [command_id])
                except Refused:  # it has ended meanwhile, or needs no holding
                    release_at = 0.0
            else:
                pause_s = min(1.1 * pause_s, _SLOWEST_POLL_S)
            await asyncio.sleep(pause_s)
        return outcome

    async def _read(self, signals: Iterable[str]) -> list[ua.DataValue]:
        return await self._client.read_attributes([self._node(name) for name in signals])

    def _node(self, name: str) -> Node:
        return self._client.get_node(ua.NodeId(ua.String(name), ua.Int16(self._index)))

    async def _children(self, name: str, node_class: ua.NodeClass) -> list[str]:
        children = await self._node(name).get_children_descriptions(nodeclassmask=node_class)
        return self._own(children)

    def _own(self, children: list[ua.ReferenceDescription]) -> list[str]:
        """Return the names of those that belong to no standard."""
        return [c.BrowseName.Name for c in children if c.BrowseName.NamespaceIndex == self._index]


def _if_good(data: ua.DataValue) -> Value:
    good = data.Value if data.StatusCode and data.StatusCode.is_good() else None
    return good.Value if good else None
