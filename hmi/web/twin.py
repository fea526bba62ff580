"""The controls of a twin: its load, its forklift and its faults."""

import asyncio

import msgspec
from aiohttp import web

from hmi.web.backend import BACKEND, Rejection, answer, read, unknown
from hmi.web.log_in import caller_of
from runtime.base.errors import InputError
from runtime.records.audit import Act
from runtime.twin.side_port import Controls, Question, ask

_ROUTE = "/api/twin/{machine}"

routes = web.RouteTableDef()


class _Change(msgspec.Struct, forbid_unknown_fields=True, omit_defaults=True):
    settings: dict[str, bool | int | float | None] = {}
    fault: str | None = None
    clear: str | None = None


@routes.get(_ROUTE)
async def _controls(request: web.Request) -> web.Response:
    return answer(await _ask(request, _Change()))


@routes.post(_ROUTE)
async def _change(request: web.Request) -> web.Response:
    backend, change = request.app[BACKEND], await read(request, _Change)
    controls = await _ask(request, _Change())
    caller, action = caller_of(request), f"change the twin of {request.match_info['machine']}"
    backend.commander.permit(caller, action, "operator")
    for sort, given, known in (
        ("setting", change.settings, [handle.name for handle in controls.settings]),
        ("fault", filter(None, (change.fault, change.clear)), [f.name for f in controls.faults]),
    ):
        if strange := [name for name in given if name not in known]:
            raise unknown(sort, strange[0], known)
    controls = await _ask(request, change)
    backend.historian.audit(Act(str(caller), action, msgspec.json.encode(change).decode()))
    return answer(controls)


async def _ask(request: web.Request, change: _Change) -> Controls:
    backend, machine = request.app[BACKEND], request.match_info["machine"]
    backend.declaration(machine)
    if backend.side_port is None:
        raise Rejection(404, "This plant runs on its hardware, and has no twin.")
    question = Question(
        {f"{machine}.{key}": value for key, value in change.settings.items()},
        change.fault and f"{machine}.{change.fault}",
        change.clear and f"{machine}.{change.clear}",
        machine,
    )
    try:
        controls = (await asyncio.to_thread(ask, backend.side_port, question)).controls
    except InputError as error:
        raise InputError(str(error).removeprefix(f"--set: {machine}.")) from None
    except (OSError, msgspec.DecodeError):
        controls = None
    if controls is None:
        raise Rejection(503, "The twin does not answer.")
    return controls
