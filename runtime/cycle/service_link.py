"""The service process's end of the link."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from runtime.cycle import protocol
from runtime.cycle.protocol import Alive, Delivery, Order, Snapshot, TraceChunk
from runtime.machine.messages import Answer, Request

NOT_RUNNING = "the control process is not running"

_STALE_S = 0.5
_ANSWER_S = 1.0

Listener = Callable[[Snapshot | Delivery | TraceChunk], Awaitable[None]]


class LinkDown(Exception):
    """The control process did not take the request, or did not answer it."""


class ServiceLink:
    def __init__(self, path: Path) -> None:
        self.snapshot: Snapshot | None = None
        self.acknowledged = 0
        """The last delivery that is safely kept. Whoever keeps them sets it."""
        self.storage_fault = ""
        self._path = path
        self._writer: asyncio.StreamWriter | None = None
        self._pending: dict[int, asyncio.Future[Answer]] = {}
        # Answers that an earlier service process never took must not match our tickets.
        self._tickets = itertools.count(time.monotonic_ns())

    @property
    def current(self) -> Snapshot | None:
        """The latest snapshot, unless the control process is gone or hangs."""
        if self._writer and self.snapshot and time.monotonic() - self.snapshot.taken_at < _STALE_S:
            return self.snapshot
        return None

    async def request(
        self,
        machine: str,
        command: str,
        arguments: dict[str, Any],
        sender: str,
        age_s: float = 0.0,
        *,
        local: bool = False,
    ) -> Answer:
        """Send a request and return its answer. A stop is sent however many are pending."""
        if self._writer is None or (command != "stop" and self.current is None):
            raise LinkDown(NOT_RUNNING)
        ticket = next(self._tickets)
        if command != "stop" and len(self._pending) >= protocol.MAX_PENDING_REQUESTS:
            return Answer(machine, ticket, 0, "too many commands are pending")
        self._pending[ticket] = asyncio.get_running_loop().create_future()
        request = Request(machine, command, arguments, ticket, sender, local=local)
        self._writer.write(protocol.encode(Order(time.monotonic() - age_s, request)))
        try:
            return await asyncio.wait_for(self._pending[ticket], _ANSWER_S)
        except TimeoutError:
            raise LinkDown("the control process does not answer") from None
        finally:
            del self._pending[ticket]

    async def run(self, listener: Listener) -> None:
        """Stay connected until cancelled. A request returns after `listener` has had its answer."""
        while True:
            with contextlib.suppress(ConnectionError, FileNotFoundError):
                await self._converse(listener)
            await asyncio.sleep(protocol.ALIVE_EVERY_S)

    async def _converse(self, listener: Listener) -> None:
        reader, writer = await asyncio.open_unix_connection(self._path)
        self._writer = writer
        alive = asyncio.create_task(self._keep_alive(writer))
        buffer = bytearray()
        try:
            while data := await reader.read(1 << 16):
                buffer += data
                for message in protocol.decode(buffer):
                    if isinstance(message, Snapshot):
                        self.snapshot = message
                    if isinstance(message, Snapshot | Delivery | TraceChunk):
                        await listener(message)
                    if isinstance(message, Delivery):
                        self._deliver(message)
        finally:
            self._writer = None
            alive.cancel()
            writer.close()
            await asyncio.wait([alive])

    def _deliver(self, delivery: Delivery) -> None:
        if isinstance(answer := delivery.event, Answer):
            waiting = self._pending.get(answer.ticket)
            if waiting and not waiting.done():
                waiting.set_result(answer)

    async def _keep_alive(self, writer: asyncio.StreamWriter) -> None:
        while True:
            if not writer.transport.get_write_buffer_size():
                writer.write(protocol.encode(Alive(self.acknowledged, self.storage_fault)))
            await asyncio.sleep(protocol.ALIVE_EVERY_S)
