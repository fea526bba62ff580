"""Serves a world's buses on python-can buses, in real time."""

import asyncio
import contextlib
import time
from collections.abc import Mapping

import can

from runtime.fieldbus import frames
from runtime.twin.address import TwinAddress
from runtime.twin.pace import IDLE_STEP_S, MARGIN_S, Pace
from runtime.twin.side_port import serve_side_port
from runtime.twin.world import World

_TURN_S = 0.00025  # with several buses, how long each is waited for while the others are not
_MOST_FRAMES = 500
_OLDEST_S = 5.0
_LAST_ID = 0x7FF

_Heard = tuple[float, str, int, bytes]
"""When on the monotonic clock, the bus, the identifier and the data."""


class CanServer:
    """While a bus fails, its devices hear nothing, and what they send is dropped.

    It waits in the bus, not in the event loop: few interfaces have a file descriptor, and the
    loop's timers are too coarse to answer a SYNC in time. The loop gets a turn after each wait.
    """

    def __init__(self, world: World, address: TwinAddress, buses: Mapping[str, can.BusABC]) -> None:
        self._world = world
        self._address = address
        self._buses = buses
        self._wait_s = IDLE_STEP_S if len(buses) == 1 else _TURN_S
        self._pace = Pace(world)

    async def run(self, ready: asyncio.Event) -> None:
        """Serve until cancelled."""
        async with serve_side_port(self._world, self._address.side_port):
            ready.set()
            while True:
                self._serve()
                await asyncio.sleep(0)

    def _serve(self) -> None:
        began = time.monotonic()
        heard: list[_Heard] = []
        for name in self._buses:
            self._read(name, 0.0 if heard else self._wait_s, heard)
        for moment, name, can_id, data in sorted(heard, key=lambda frame: frame[0]):
            self._pace.advance_to(moment)
            self._world.wires[name].from_master(can_id, data)
        self._write()
        self._pace.advance_to(began - MARGIN_S)
        self._write()

    def _read(self, name: str, wait_s: float, heard: list[_Heard]) -> None:
        for _ in range(_MOST_FRAMES):
            try:
                message = self._buses[name].recv(wait_s)
            except Exception:  # each interface has errors of its own
                time.sleep(wait_s)  # or it would spin, at real-time priority
                return
            if message is None:
                return
            wait_s = 0.0
            if message.is_rx and not (message.is_error_frame or message.is_extended_id):
                remote = frames.REMOTE if message.is_remote_frame else 0
                can_id = message.arbitration_id | remote
                heard.append((_moment_of(message), name, can_id, bytes(message.data)))

    def _write(self) -> None:
        for name, bus in self._buses.items():
            waiting = self._world.wires[name].to_master
            while waiting:
                can_id, data = waiting.popleft()
                if can_id <= _LAST_ID:  # only a CAN controller can make an error frame
                    message = can.Message(arbitration_id=can_id, is_extended_id=False, data=data)
                    with contextlib.suppress(Exception):
                        bus.send(message, timeout=0)


def _moment_of(message: can.Message) -> float:
    """Go by its stamp if that is of the wall clock, so that being late here disturbs no physics."""
    age_s = time.clock_gettime(time.CLOCK_REALTIME) - message.timestamp
    return time.monotonic() - (age_s if 0 < age_s < _OLDEST_S else 0.0)
