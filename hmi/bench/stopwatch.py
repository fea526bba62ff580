"""The control process of the benchmark: the usual one, with a stopwatch on each of its buses."""

import asyncio
import mmap
import time
from pathlib import Path

import can
import numpy as np
from numpy.typing import NDArray

from runtime.fieldbus import frames
from runtime.process import control
from runtime.process.child import Orders, run_child

SYNCS, SET_POINTS, TORQUES = "syncs", "set-points", "torques"
_KEPT = 1 << 15
_DRIVES_PDO = frames.RPDO[0] + 1


class Ring:
    """The latest moments of something, in a file that two processes map."""

    def __init__(self, folder: Path, what: str, bus: str) -> None:
        with (folder / f"{what}-{bus}").open("a+b") as file:
            file.truncate(8 * (_KEPT + 1))
            numbers = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        self._count, self._moments = numbers[:1], numbers[1:]

    @property
    def count(self) -> int:
        return self._count[0]

    def mark(self) -> None:
        self._moments[self._count[0] % _KEPT] = time.monotonic_ns()
        self._count[0] += 1

    def between(self, start_ns: int, end_ns: int) -> NDArray[np.int64]:
        moments = np.array(self._moments, dtype=np.int64)
        return np.sort(moments[(moments >= start_ns) & (moments <= end_ns)])


class Stopwatch(can.BusABC):
    """Notes each SYNC, each set-point, and each change of the torque that a set-point asks for."""

    def __init__(self, bus: can.BusABC, name: str, folder: Path) -> None:
        super().__init__(channel=name)
        self._is_shutdown = True  # the bus's owner sees to that
        self._bus = bus
        self._syncs, self._set_points, self._torques = (
            Ring(folder, what, name) for what in (SYNCS, SET_POINTS, TORQUES)
        )
        self._torque = bytearray()

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        if msg.arbitration_id == frames.SYNC:
            self._syncs.mark()
        elif msg.arbitration_id == _DRIVES_PDO:
            self._set_points.mark()
            if msg.data[6:] != self._torque:
                self._torque = msg.data[6:]
                self._torques.mark()
        self._bus.send(msg, timeout)

    def recv(self, timeout: float | None = None) -> can.Message | None:
        return self._bus.recv(timeout)


async def main(orders: Orders, stop: asyncio.Event) -> None:
    await control.main(orders, stop, lambda n, bus: Stopwatch(bus, n, orders.run.folder))


if __name__ == "__main__":
    run_child(main)
