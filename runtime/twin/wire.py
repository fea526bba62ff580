"""A simulated CAN bus, and the python-can interface that steps in lockstep with it."""

import errno
import random
from collections import deque
from collections.abc import Callable

import can

from runtime.fieldbus import words
from runtime.fieldbus.frames import ERROR_FLAG, Frame


class Wire:
    """Frames take no time and there is no arbitration; `mekik check` bounds the load instead."""

    def __init__(self, master_node: int = 127) -> None:
        self.off = False
        self._master_node = master_node
        self._refusals: dict[random.Random, float] = {}
        self.devices: dict[int, object] = {}
        """By node id."""
        self.to_master: deque[Frame] = deque(maxlen=1000)
        self._listeners: list[Callable[[int, bytes], None]] = []
        self._clocks: list[Callable[[float], None]] = []

    @property
    def strangers(self) -> list[int]:
        """The node ids that nobody on it has."""
        return [n for n in range(1, 128) if n != self._master_node and n not in self.devices]

    def refuse(self, rng: random.Random, percents: list[float]) -> None:
        """For the twin that has this `rng`, the master finds its transmit queue full so often."""
        self._refusals.pop(rng, None)
        if percents:
            self._refusals[rng] = max(percents)

    def takes_frame(self) -> bool:
        if not self._refusals:
            return not self.off
        rng = max(self._refusals, key=self._refusals.__getitem__)
        return not self.off and rng.uniform(0, 100) >= self._refusals[rng]

    def attach(
        self, listener: Callable[[int, bytes], None], clock: Callable[[float], None]
    ) -> None:
        self._listeners.append(listener)
        self._clocks.append(clock)

    def advance(self, dt_s: float) -> None:
        for clock in self._clocks:
            clock(dt_s)

    def from_master(self, can_id: int, data: bytes) -> None:
        if not self.off:
            for listener in self._listeners:
                listener(can_id, data)

    def from_device(self, can_id: int, data: bytes) -> None:
        if not self.off:
            self.to_master.append((can_id, data))

    def set_bus_off(self, off: bool) -> None:
        if off != self.off:
            self.off = off
            self.to_master.append(
                (ERROR_FLAG | (words.BUS_OFF if off else words.RESTARTED), bytes(8))
            )


def to_message(can_id: int, data: bytes) -> can.Message:
    return can.Message(
        arbitration_id=can_id & ~ERROR_FLAG,
        data=data,
        is_extended_id=False,
        is_error_frame=bool(can_id & ERROR_FLAG),
    )


class LockstepBus(can.BusABC):
    """Time passes only when the twin is advanced, so `recv` never waits.

    The transmit queue is as short as SocketCAN's, and empties when the sender turns to listen.
    """

    def __init__(self, wire: Wire, queue_frames: int) -> None:
        super().__init__(channel="twin")
        self.channel_info = "twin"
        self._wire = wire
        self._queue_frames = queue_frames
        self._queued = 0
        wire.attach(lambda can_id, data: None, self._empty_queue)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        if not self._wire.takes_frame() or self._queued >= self._queue_frames:
            raise can.CanOperationError("No buffer space available", errno.ENOBUFS)
        self._queued += 1
        if not msg.is_extended_id:
            self._wire.from_master(msg.arbitration_id, bytes(msg.data))

    def recv(self, timeout: float | None = None) -> can.Message | None:
        self._queued = 0
        waiting = self._wire.to_master
        return to_message(*waiting.popleft()) if waiting else None

    def _empty_queue(self, dt_s: float) -> None:
        self._queued = 0
