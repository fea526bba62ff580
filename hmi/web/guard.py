"""Keeps other sites' pages out, which a browser would otherwise let command a machine."""

from collections.abc import Collection

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from yarl import URL

from hmi.service.commands import Denied
from hmi.web.backend import Rejection, answer
from runtime.base.errors import InputError
from runtime.cycle.service_link import LinkDown
from runtime.machine.network import address_of
from runtime.records.database import TROUBLE

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_STATUSES: dict[type[Exception], int] = {InputError: 400, Denied: 403, LinkDown: 503}
EXPECTED = (Rejection, InputError, Denied, LinkDown)


def status_of(error: Exception) -> int:
    return error.status if isinstance(error, Rejection) else _STATUSES[type(error)]


def guard(hosts: Collection[str]) -> Middleware:
    """A request may also name the address at which it arrived."""
    names = {host.lower() for host in hosts}

    @web.middleware
    async def middleware(request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            _check_host(request, names)
            _check_origin(request)
            return await handler(request)
        except EXPECTED as error:
            return answer({"error": str(error)}, status_of(error))
        except web.HTTPClientError as error:
            return answer({"error": error.reason}, error.status)
        except TROUBLE as error:
            if not is_api(request):  # a name that no file can have
                return answer({"error": "Not Found"}, 404)
            return answer({"error": f"The records cannot be read: {error}"}, 503)

    return middleware


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    # The pages are checked at each load, so that they never outlast an upgrade.
    response.headers["Cache-Control"] = "no-store" if is_api(request) else "no-cache"


def is_api(request: web.Request) -> bool:
    return request.path.startswith("/api/")


def _check_host(request: web.Request, names: set[str]) -> None:
    """A stranger's name that resolves to this computer must not make their page ours."""
    try:
        host = URL.build(authority=request.headers.get("Host", "")).host or ""
    except ValueError:
        host = ""
    address = address_of(host)
    arrived_at = address_of(request.get_extra_info("sockname", [""])[0])
    if host.lower() not in names and (address is None or address != arrived_at):
        remedy = "Add it to host_names under [panel]." if request.secure else "Use 127.0.0.1."
        raise Rejection(421, f"This panel does not go by that host name. {remedy}")


def _check_origin(request: web.Request) -> None:
    headers, own = request.headers, f"{request.scheme}://{request.host}".lower()
    foreign = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site") and is_api(request)
    if foreign or headers.get("Origin", own).lower() != own:
        raise Rejection(403, "Another site's page may not use this panel.")
    if request.method == "POST" and request.content_type != "application/json":  # no form can
        raise Rejection(415, "Send JSON, with Content-Type: application/json.")
