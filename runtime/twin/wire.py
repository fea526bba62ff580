"""A simulated CAN bus, and the python-can interface that steps in lockstep with it."""

import errno
import random
from collections import deque
from collections.abc import Callable, Mapping

import can

from runtime.fieldbus import error_texts
from runtime.fieldbus.frames import ERROR_FLAG, REMOTE, Frame
from runtime.fieldbus.port import to_message
from runtime.twin.wire_time import WireTime

Handler = Callable[[bytes], None]


class Wire:
    """A simulated CAN bus. Frames take no time on it, unless the twin's settings say so."""

    def __init__(self, master_node: int = 127, queue_frames: int = 10) -> None:
        self.off = False
        self.cable_out = False
        self.keeps_frames = self.echoes = False
        """What the master's interface does while the cable is out, and with a frame that left."""
        self.time: WireTime | None = None
        self.queue_frames = queue_frames
        self.kept: list[Frame] = []
        self._master_node = master_node
        self._refusals: dict[random.Random, float] = {}
        self.devices: dict[int, object] = {}
        """By node id."""
        self.to_master: deque[Frame] = deque(maxlen=1000)
        self.clocks: list[Callable[[float], None]] = []
        """Each is told how much time has passed."""
        self.taps: list[Callable[[int, bytes], None]] = []
        """Each hears all that the master sends."""
        self._plugs: dict[object, Mapping[int, Handler]] = {}
        self._routes: dict[int, list[Handler]] = {}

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

    def route(self, plug: object, handlers: Mapping[int, Handler]) -> None:
        """Replace all that one plug listens to."""
        changed = {*self._plugs.get(plug, ()), *handlers}
        self._plugs[plug] = handlers
        for can_id in changed:
            self._routes[can_id] = [its[can_id] for its in self._plugs.values() if can_id in its]

    def advance(self, dt_s: float) -> None:
        for clock in self.clocks:
            clock(dt_s)
        if self.time:
            self.to_master += self.time.passed_by(dt_s)
            self.time.advance(dt_s)

    def from_master(self, can_id: int, data: bytes) -> None:
        if self.cable_out:
            if self.keeps_frames and len(self.kept) < self.queue_frames:
                self.kept.append((can_id, data))
        elif not self.off:
            if self.time:
                self.time.spend(data)
            for handler in self._routes.get(can_id, ()):
                handler(data)
            for tap in self.taps:
                tap(can_id, data)

    def from_device(self, can_id: int, data: bytes) -> None:
        if self.off or self.cable_out:
            return
        if self.time:
            self.time.offer(can_id, data)
        else:
            self.to_master.append((can_id, data))

    def set_bitrate(self, bitrate: int | None) -> None:
        if bitrate != (self.time and self.time.bitrate):
            self.time = WireTime(bitrate) if bitrate else None

    def pull_cable(self, out: bool) -> None:
        """It is the master's. Nobody acknowledges its frames, so it goes error-passive."""
        if out != self.cable_out:
            self.cable_out, state = (
                out,
                error_texts.ERROR_PASSIVE if out else error_texts.ERROR_ACTIVE,
            )
            problem = bytes([0, state]) + bytes(6)
            self.to_master.append((ERROR_FLAG | error_texts.CONTROLLER_PROBLEM, problem))
        while self.kept and not out:
            self.from_master(*self.kept.pop(0))

    def set_bus_off(self, off: bool) -> None:
        if off != self.off:
            self.off = off
            self.to_master.append(
                (ERROR_FLAG | (error_texts.BUS_OFF if off else error_texts.RESTARTED), bytes(8))
            )


class LockstepBus(can.BusABC):
    """Time passes only when the twin is advanced, so `recv` never waits.

    The transmit queue is as short as SocketCAN's, and empties when the sender turns to listen.
    """

    def __init__(self, wire: Wire, window_s: float) -> None:
        super().__init__(channel="twin")
        self.channel_info = "twin"
        self._wire = wire
        self._window_s = window_s
        self._queued = 0
        self._echoes: deque[can.Message] = deque(maxlen=1000)
        wire.taps.append(self._echo)
        wire.clocks.append(self._empty_queue)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        wire = self._wire
        if not wire.takes_frame() or max(self._queued, len(wire.kept)) >= wire.queue_frames:
            raise can.CanOperationError("No buffer space available", errno.ENOBUFS)
        self._queued += 1
        if not msg.is_extended_id:
            wire.from_master(msg.arbitration_id | REMOTE * msg.is_remote_frame, bytes(msg.data))

    def recv(self, timeout: float | None = None) -> can.Message | None:
        self._queued = 0
        if self._echoes:
            return self._echoes.popleft()
        waiting = self._wire.to_master
        if time := self._wire.time:
            waiting += time.passed_by(self._window_s)
        if not waiting:
            return None
        can_id, data = waiting.popleft()
        return to_message(can_id, data)

    def _echo(self, can_id: int, data: bytes) -> None:
        if self._wire.echoes:
            self._echoes.append(message := to_message(can_id, data))
            message.is_rx = False

    def _empty_queue(self, dt_s: float) -> None:
        self._queued = 0
