"""Logging in and out, and telling who sent a request."""

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from hmi.access.roles import ANONYMOUS, Caller
from hmi.web.backend import BACKEND, Rejection, answer, read
from hmi.web.guard import is_api
from hmi.web.sessions import Session, Sessions

SESSIONS = web.AppKey("sessions", Sessions)
"""The demo has none: there, everybody is a maintainer."""
_ROUTE = "/api/session"

routes = web.RouteTableDef()


class _Credentials(msgspec.Struct, forbid_unknown_fields=True):
    name: str
    password: str


def find_caller(request: web.Request) -> Caller | None:
    peer = request.remote or ""
    local = request.app[BACKEND].plant.panel.is_local(peer)
    if SESSIONS not in request.app:
        return Caller(ANONYMOUS, "maintainer", peer, local=local)
    session = _session_of(request)
    return Caller(session.name, session.role, session.address, local=local) if session else None


def caller_of(request: web.Request) -> Caller:
    if (caller := find_caller(request)) is None:
        raise Rejection(401, f"Log in first, by POST {_ROUTE}.")
    return caller


@web.middleware
async def require_log_in(request: web.Request, handler: Handler) -> web.StreamResponse:
    if is_api(request) and request.path != _ROUTE:
        caller_of(request)
    return await handler(request)


@routes.get(_ROUTE)
async def _who(request: web.Request) -> web.Response:
    caller = find_caller(request)
    user = caller and {"name": caller.name, "role": caller.role, "local": caller.local}
    return answer({"user": user, "needs_log_in": SESSIONS in request.app})


@routes.post(_ROUTE)
async def _log_in(request: web.Request) -> web.Response:
    given, response = await read(request, _Credentials), answer({})
    if sessions := request.app.get(SESSIONS):
        token = await sessions.log_in(given.name, given.password, request.remote or "")
        if token is None:
            raise Rejection(401, "The name or the password is wrong, or was tried too often.")
        _end_session(request, "somebody logged in again")
        response.set_cookie(
            _cookie(request), token, httponly=True, samesite="Strict", secure=request.secure
        )
    return response


@routes.delete(_ROUTE)
async def _log_out(request: web.Request) -> web.Response:
    _end_session(request, "the user logged out")
    response = answer({})
    response.del_cookie(_cookie(request))
    return response


def _end_session(request: web.Request, reason: str) -> None:
    if session := _session_of(request):
        request.app[SESSIONS].end(session, reason)


def _session_of(request: web.Request) -> Session | None:
    sessions = request.app.get(SESSIONS)
    return sessions.use(request.cookies.get(_cookie(request), "")) if sessions else None


def _cookie(request: web.Request) -> str:
    """A browser shares cookies between a host's ports, and two plants may run on one."""
    return f"mekik_{request.url.port}"
