"""Where the cycle's frames meet python-can. The same code serves every interface."""

import time
from collections.abc import Iterable

import can

from runtime.fieldbus import frames
from runtime.fieldbus.frames import Frame

_MAX_FRAMES_PER_CYCLE = 500
_PROBE = frames.HEARTBEAT  # of node 0, which does not exist: no device acts on it, however late
_PROBE_EVERY_CYCLES = 10
_STUCK = frames.PORT_FAILED, b"cannot send (no device takes the frames; is the cable out?)"


def to_message(can_id: int, data: bytes) -> can.Message:
    # By position, which takes half the time: the stamp, the identifier, extended, remote, error.
    if can_id < frames.REMOTE:
        return can.Message(0.0, can_id, False, False, False, None, None, data)
    if can_id < frames.ERROR_FLAG:
        return can.Message(0.0, can_id - frames.REMOTE, False, True, False, None, 1)
    return can.Message(0.0, can_id - frames.ERROR_FLAG, False, False, True, None, None, data)


class Port:
    """Never raises and never waits to send: a failure becomes a frame for the cycle to judge.

    That holds for any exception, since some interfaces parse a garbled line with a bare `int`.

    An interface keeps what it cannot send, and sends it when the cable is back. If it echoes the
    frames that have left, it is handed nothing new until all have. So set-points never wait in it
    together with the SYNC that would make them count.
    """

    def __init__(self, bus: can.BusABC) -> None:
        self.bus = bus
        self._arrived: list[Frame] = []
        self._failure: Frame | None = None
        self._unsent: Frame | None = None
        self._behind = False
        self._sync = to_message(frames.SYNC, b"")
        self._own_ids: set[int] = set()
        self._echoes = self._stuck = False
        self._in_flight = self._stuck_cycles = 0

    def sync(self, deadline: float, *, due: bool = True) -> None:
        """Begin a cycle. All that could not be sent in the last one counts as one failure."""
        self._failure, self._unsent = self._unsent, None
        if self._behind or self._echoes:
            # The last cycle's stragglers must not pass for answers to this SYNC.
            self._receive(set(), 0.0 if self._stuck else deadline)
            if self._arrived:
                self._arrived.append((frames.SYNC_SENT, b""))
        if self._echoes and self._in_flight:
            self._stuck = True
        elif due and not self._stuck:  # after a stop, fresh set-points go first
            self._send(frames.SYNC, self._sync)

    def send(self, outgoing: Iterable[Frame]) -> None:
        if not self._stuck:
            for can_id, data in outgoing:
                self._send(can_id, to_message(can_id, data))

    def collect(self, awaited: set[int], deadline: float) -> list[Frame]:
        """Return what has arrived, once every awaited identifier has or the deadline is past."""
        missing = set(awaited)
        self._receive(missing, 0.0 if self._stuck else deadline, linger=self._behind)
        self._behind = bool(missing)
        self._stuck = self._echoes and self._in_flight > 0
        self._stuck_cycles = self._stuck_cycles + 1 if self._stuck else 0
        if self._stuck and not self._stuck_cycles % _PROBE_EVERY_CYCLES:
            self._send(_PROBE, to_message(_PROBE, b""))  # a link that restarts forgets its frames
        arrived, self._arrived = self._arrived, []
        if failure := self._failure or (self._stuck and _STUCK):
            arrived.append(failure)
        self._failure = None
        return arrived

    def _receive(self, missing: set[int], deadline: float, *, linger: bool = False) -> None:
        """With `linger` it sits out the whole window: the first answer may be an older one."""
        arrived = self._arrived
        try:
            for _ in range(_MAX_FRAMES_PER_CYCLE):
                waits = missing or linger or (self._echoes and self._in_flight)
                left_s = deadline - time.monotonic() if waits else 0.0
                message = self.bus.recv(left_s if left_s > 0.0 else 0.0)
                if message is None:
                    break
                can_id = message.arbitration_id
                if message.is_error_frame:
                    arrived.append((frames.ERROR_FLAG | can_id, bytes(message.data)))
                elif message.is_extended_id or (not message.is_rx and self._take_echo(message)):
                    pass
                elif not message.is_remote_frame:
                    arrived.append((can_id, bytes(message.data)))
                    missing.discard(can_id)
        except Exception as error:
            self._failure = frames.PORT_FAILED, f"cannot receive ({error})".encode()

    def _take_echo(self, message: can.Message) -> bool:
        """SocketCAN marks the frames of every program on this computer, not only ours."""
        can_id = message.arbitration_id | frames.REMOTE * message.is_remote_frame
        if can_id not in self._own_ids:
            return False
        first = not self._echoes and can_id == frames.SYNC
        self._echoes |= first
        # Frames leave in their order, so these two vouch for all before them.
        self._in_flight = 0 if first or can_id == _PROBE else max(0, self._in_flight - 1)
        return True

    def _send(self, can_id: int, message: can.Message) -> None:
        try:
            self.bus.send(message, timeout=0)
        except Exception as error:
            # Dropped, not kept: an old set-point must not go out later.
            self._unsent = frames.PORT_FAILED, f"cannot send ({error})".encode()
        else:
            self._own_ids.add(can_id)
            self._in_flight += 1
