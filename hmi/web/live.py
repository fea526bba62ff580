"""The live connection: a WebSocket with the state going out and commands coming in."""

import asyncio
import contextlib
import socket
from dataclasses import replace

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from hmi.web.backend import BACKEND, Rejection, parse
from hmi.web.commands import CommandRequest, send_command
from hmi.web.guard import EXPECTED, status_of
from hmi.web.log_in import caller_of, find_caller
from hmi.web.views import state_for
from runtime.machine.messages import LET_GO

_EVERY_S = 0.1
_PATIENCE_S = 5.0
_MOST_CONNECTIONS = 24
_MOST_PENDING = 64  # besides two for each machine
_LONGEST_BYTES, _BUFFER_BYTES = 4096, 32_768

CONNECTIONS = web.AppKey("connections", set[web.WebSocketResponse])

routes = web.RouteTableDef()


@routes.get("/api/live")
async def _live(request: web.Request) -> web.StreamResponse:
    connections = request.app[CONNECTIONS]
    if len(connections) >= _MOST_CONNECTIONS:
        raise Rejection(503, f"{_MOST_CONNECTIONS} panels are open already. Close one.")
    connection = _Connection(request)
    connections.add(connection.socket)
    try:
        await connection.serve()
    finally:
        connections.remove(connection.socket)
    return connection.socket


async def close_all(application: web.Application) -> None:
    closing = (one.close(code=WSCloseCode.GOING_AWAY) for one in application[CONNECTIONS])
    await asyncio.gather(*closing)


class _Connection:
    """Nothing is queued for a browser: it gets the latest state whenever it can take one."""

    def __init__(self, request: web.Request) -> None:
        self.socket = web.WebSocketResponse(
            timeout=0.5,
            heartbeat=2 * _PATIENCE_S,
            compress=False,
            max_msg_size=_LONGEST_BYTES,
            writer_limit=_BUFFER_BYTES,
        )
        self._request = request
        self._backend = request.app[BACKEND]
        host, port, *_ = request.get_extra_info("peername", ("", 0))
        self._caller = replace(caller_of(request), address=f"{host}:{port}")
        self._room = _MOST_PENDING + 2 * len(self._backend.declarations)
        self._commanded: set[str] = set()

    async def serve(self) -> None:
        await self.socket.prepare(self._request)
        if raw := self._request.get_extra_info("socket"):  # or the kernel would queue minutes
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
        async with asyncio.TaskGroup() as group:
            telling = group.create_task(self._tell())
            async for message in self.socket:
                if message.type != WSMsgType.TEXT or not self._room:
                    break
                self._room -= 1
                group.create_task(self._obey(message.data))  # a stop waits for no other answer
                await asyncio.sleep(0)
            telling.cancel()
            for machine in self._commanded:
                group.create_task(self._let_go(machine))

    async def _tell(self) -> None:
        while find_caller(self._request):
            await self._send({"state": state_for(self._caller, self._backend)})
            await asyncio.sleep(_EVERY_S)
        await self.socket.close(code=WSCloseCode.POLICY_VIOLATION, message=b"Log in again.")

    async def _obey(self, text: str) -> None:
        reply: dict[str, object] = {"id": None}
        try:
            wanted = parse(text, CommandRequest)
            reply["id"] = wanted.id
            caller_of(self._request)
            if (machine := wanted.command.partition(".")[0]) in self._backend.declarations:
                self._commanded.add(machine)
            reply["command_id"] = await send_command(wanted, self._caller, self._backend)
        except EXPECTED as error:
            reply |= {"error": str(error), "status": status_of(error)}
        await self._send(reply)
        self._room += 1

    async def _let_go(self, machine: str) -> None:
        if self._caller.may("operator"):
            with contextlib.suppress(*EXPECTED):
                await send_command(
                    CommandRequest(f"{machine}.{LET_GO}"), self._caller, self._backend
                )

    async def _send(self, message: object) -> None:
        try:
            async with asyncio.timeout(_PATIENCE_S):
                await self.socket.send_frame(msgspec.json.encode(message), WSMsgType.TEXT)
        except (TimeoutError, ConnectionError):
            if transport := self._request.transport:
                transport.abort()
