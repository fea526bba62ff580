"""Serves a world's buses to other processes, in real time."""

import asyncio
import contextlib
import socket
import time
from pathlib import Path

from runtime.twin import socket_bus
from runtime.twin.address import TwinAddress
from runtime.twin.pace import IDLE_STEP_S, MARGIN_S, Pace
from runtime.twin.side_port import serve_side_port
from runtime.twin.socket_bus import RECORD
from runtime.twin.world import World


class TwinServer:
    """Frames act at the time they were sent, so this process being late disturbs no physics."""

    def __init__(self, world: World, address: TwinAddress) -> None:
        self._world = world
        self._address = address
        self._clients: dict[socket.socket, tuple[str, bytearray]] = {}
        self._pace = Pace(world)

    async def run(self, ready: asyncio.Event) -> None:
        """Serve until cancelled."""
        async with contextlib.AsyncExitStack() as stack:
            for bus in self._world.wires:
                self._listen(stack, bus, self._address.bus(bus))
            await stack.enter_async_context(serve_side_port(self._world, self._address.side_port))
            stack.callback(self._drop_all)
            ready.set()
            while True:
                self._catch_up()
                await asyncio.sleep(IDLE_STEP_S)

    def _listen(self, stack: contextlib.AsyncExitStack, bus: str, path: Path) -> None:
        path.unlink(missing_ok=True)
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        listener.bind(str(path))
        stack.callback(path.unlink, missing_ok=True)
        listener.listen()
        loop = asyncio.get_running_loop()
        loop.add_reader(listener, self._accept, listener, bus)
        stack.callback(loop.remove_reader, listener)

    def _accept(self, listener: socket.socket, bus: str) -> None:
        client, _ = listener.accept()
        client.setblocking(False)
        self._clients[client] = bus, bytearray()
        asyncio.get_running_loop().add_reader(client, self._catch_up)

    def _drop(self, client: socket.socket) -> None:
        asyncio.get_running_loop().remove_reader(client)
        del self._clients[client]
        client.close()

    def _drop_all(self) -> None:
        for client in list(self._clients):
            self._drop(client)

    def _catch_up(self) -> None:
        now = time.monotonic()
        arrived = [frame for client in list(self._clients) for frame in self._read(client)]
        for sent_at, bus, can_id, data in sorted(arrived, key=lambda frame: frame[0]):
            self._pace.advance_to(min(sent_at, time.monotonic()))
            self._world.wires[bus].from_master(can_id, data)
        self._write()
        self._pace.advance_to(now - MARGIN_S)
        self._write()

    def _read(self, client: socket.socket) -> list[tuple[float, str, int, bytes]]:
        bus, buffer = self._clients[client]
        try:
            while data := client.recv(1 << 16):
                buffer += data
            self._drop(client)
        except BlockingIOError:
            pass
        except OSError:
            self._drop(client)
        whole = len(buffer) - len(buffer) % RECORD.size
        records = list(RECORD.iter_unpack(bytes(buffer[:whole])))
        del buffer[:whole]
        return [(sent_at, bus, can_id, data[:size]) for sent_at, can_id, size, data in records]

    def _write(self) -> None:
        for bus, wire in self._world.wires.items():
            while wire.to_master:
                record = socket_bus.pack(*wire.to_master.popleft())
                for client, (its_bus, _) in self._clients.items():
                    if its_bus == bus:
                        with contextlib.suppress(OSError):  # a full receiver loses the frame
                            client.send(record)
