"""Commands and acknowledgements."""

import time
from dataclasses import replace
from typing import Annotated, Any

import msgspec
from aiohttp import web

from hmi.access.roles import Caller
from hmi.web.backend import BACKEND, Backend, Rejection, answer, read, unknown
from hmi.web.log_in import caller_of
from runtime.base.errors import InputError
from runtime.machine.declaration import Argument, Command
from runtime.machine.messages import LET_GO, RENEW
from runtime.records.audit import LONGEST_TEXT

_COMMAND_ID = Argument("command_id", "", 0, 2**53, int)
_HOLDING = {
    RENEW: Command(RENEW, "", float, (_COMMAND_ID,)),
    LET_GO: Command(LET_GO, "", float),
}

routes = web.RouteTableDef()


class CommandRequest(msgspec.Struct, forbid_unknown_fields=True):
    command: str
    arguments: dict[str, Any] = {}
    sent_at_s: float | None = None
    """On the clock of the state's `time_s`, so that one which the network held up is refused."""
    id: int = 0
    """The sender's own mark, which comes back on the live connection."""


class _Acknowledgement(msgspec.Struct, forbid_unknown_fields=True):
    occurrence: int | None = None
    """The one that its sender has seen."""
    comment: Annotated[str, msgspec.Meta(max_length=LONGEST_TEXT)] = ""


async def send_command(wanted: CommandRequest, caller: Caller, backend: Backend) -> int:
    """Return the accepted command's number."""
    machine, _, name = wanted.command.partition(".")
    declared = backend.declaration(machine).command
    if (command := declared.get(name) or _HOLDING.get(name)) is None:
        raise unknown("command", name, list(declared))
    backend.commander.permit(caller, wanted.command, command.role)
    if fault := command.fault(wanted.arguments):
        backend.commander.refuse(caller, wanted.command, fault)
        raise InputError(fault)
    if wanted.sent_at_s is not None:
        caller = replace(caller, late_s=max(0.0, time.monotonic() - wanted.sent_at_s))
    given = await backend.commander.send(caller, machine, name, command.typed(wanted.arguments))
    if not given.command_id:
        raise Rejection(409, given.reason)
    return given.command_id


@routes.post("/api/commands")
async def _command(request: web.Request) -> web.Response:
    wanted = await read(request, CommandRequest)
    return answer(
        {"command_id": await send_command(wanted, caller_of(request), request.app[BACKEND])}
    )


@routes.get("/api/commands/{machine}/{command_id:[0-9]{1,15}}")
async def _outcome(request: web.Request) -> web.Response:
    backend, machine = request.app[BACKEND], request.match_info["machine"]
    backend.declaration(machine)
    if (found := backend.commander.outcome(machine, int(request.match_info["command_id"]))) is None:
        raise Rejection(404, "That is not one of its recent commands.")
    return answer({"result": found[0], "reason": found[1]})


@routes.post("/api/alarms/{machine:[^./]+}.{name}/acknowledge")
async def _acknowledge(request: web.Request) -> web.Response:
    backend, given = request.app[BACKEND], await read(request, _Acknowledgement)
    caller, (machine, name) = caller_of(request), request.match_info.values()
    if name not in (declared := backend.declaration(machine).alarm):
        raise unknown("alarm", name, list(declared))
    listing = backend.alarms.listings[machine, name]
    backend.commander.permit(caller, listing.action(acknowledge=True), "operator")
    if given.occurrence not in (None, listing.occurrence):
        raise Rejection(409, "it has come again since; look at it, and acknowledge again")
    if not listing.acknowledged:
        backend.alarms.remark(caller, listing, given.comment, acknowledge=True)
    return answer({})
