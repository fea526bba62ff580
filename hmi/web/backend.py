"""What the routes work with, and how they read and answer a request."""

import asyncio
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import msgspec
from aiohttp import web

from hmi.service.alarms import AlarmList
from hmi.service.commands import Commander
from runtime.base.errors import InputError, suggest
from runtime.cycle.service_link import ServiceLink
from runtime.machine.declaration import Declaration
from runtime.machine.plant import Plant
from runtime.records.historian import Historian

_BODY_S = 5.0

Body = TypeVar("Body")


@dataclass(frozen=True)
class Backend:
    plant: Plant
    declarations: dict[str, Declaration]
    link: ServiceLink
    historian: Historian
    commander: Commander
    alarms: AlarmList
    data_dir: Path
    side_port: Path | None
    """The twin's, if there is one."""
    self_working: bool
    """The demo's client works the machines until somebody takes over."""

    def declaration(self, machine: str) -> Declaration:
        if machine not in self.declarations:
            raise unknown("machine", machine, list(self.declarations))
        return self.declarations[machine]


BACKEND = web.AppKey("backend", Backend)


class Rejection(Exception):
    """A request is not carried out. The message is the reason."""

    def __init__(self, status: int, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def unknown(sort: str, name: str, known: list[str]) -> Rejection:
    return Rejection(404, f"There is no {sort} {name[:80]}. {suggest(name[:80], known)}")


def parse(data: bytes | str, sort: type[Body]) -> Body:
    try:
        return msgspec.json.decode(data or "{}", type=sort)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The JSON does not fit: {error!s:.200}") from None


async def read(request: web.Request, sort: type[Body]) -> Body:
    try:
        async with asyncio.timeout(_BODY_S):  # or a silent sender would keep its connection
            return parse(await request.read(), sort)
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise Rejection(408, "The request did not arrive whole. Send it again.") from None


def answer(value: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(value)
    return web.Response(body=body, status=status, content_type="application/json")
