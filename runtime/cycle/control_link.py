"""The control process's end of the link. Nothing here can block."""

import socket
from collections import deque
from collections.abc import Iterable
from pathlib import Path

import msgspec

from runtime.cycle import protocol
from runtime.cycle.protocol import Alive, Delivery, Order, Snapshot, TraceChunk
from runtime.cycle.trace import Trace
from runtime.machine.messages import Event, Request

_MAX_UNACKNOWLEDGED = 1000
_DELIVERIES_PER_CYCLE = 16
_ENTRIES_PER_SNAPSHOT = 100
_READ_BYTES = 16384  # holds several times the requests that may be pending


class ControlLink:
    """Polled once in each cycle. If events pile up past the bound, the oldest are lost."""

    def __init__(self, path: Path) -> None:
        self.storage_fault = ""
        """What the service process last said was wrong with its disk."""
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(path))
        self._listener.listen(1)
        self._listener.setblocking(False)
        self._peer: socket.socket | None = None
        self._heard_at = float("-inf")
        self._incoming = bytearray()
        self._outgoing = bytearray()
        self._unacknowledged: deque[Delivery] = deque(maxlen=_MAX_UNACKNOWLEDGED)
        self._numbered = 0
        self._sent = self._traced = 0

    def is_up(self, now: float) -> bool:
        return now - self._heard_at < protocol.SILENT_AFTER_S

    def has_all(self, trace: Trace) -> bool:
        """The peer has acknowledged every event, and been sent the whole trace."""
        return not (self._unacknowledged or self._outgoing or trace.after(self._traced, 1))

    def receive(self, now: float) -> list[Request]:
        """Return the requests that have come, each with its age."""
        if self._peer is None:
            self._accept()
            return []
        requests = []
        try:
            data = self._peer.recv(_READ_BYTES)
            if not data:
                raise ConnectionResetError
            self._heard_at = now
            self._incoming += data
            for message in protocol.decode(self._incoming):
                if isinstance(message, Order):
                    age_s = max(0.0, now - message.sent_at)
                    requests.append(
                        msgspec.structs.replace(message.request, age_s=age_s, remote=True)
                    )
                elif isinstance(message, Alive):
                    self._acknowledge(message.acknowledged)
                    self.storage_fault = message.storage_fault
        except BlockingIOError:
            pass
        except (OSError, msgspec.DecodeError):
            self._drop_peer()
        return requests

    def post(self, events: Iterable[Event], now: float) -> None:
        for event in events:
            self._numbered += 1
            self._unacknowledged.append(Delivery(self._numbered, event, now))

    @property
    def has_news(self) -> bool:
        return self._sent < self._numbered

    @property
    def ready(self) -> bool:
        """There is a peer, and it has taken all that was written."""
        return self._peer is not None and not self._outgoing

    def publish(self, snapshot: Snapshot) -> None:
        """Queue a snapshot and then the new events, so that no event is ahead of the signals."""
        self._outgoing += protocol.encode(snapshot)
        if self.has_news:
            unsent = [item for item in self._unacknowledged if item.number > self._sent]
            for delivery in unsent[:_DELIVERIES_PER_CYCLE]:
                self._outgoing += protocol.encode(delivery)
                self._sent = delivery.number

    def stream(self, trace: Trace) -> None:
        """Queue the next of the trace. A new peer gets it from its start."""
        if self._peer and (entries := trace.after(self._traced, _ENTRIES_PER_SNAPSHOT)):
            self._outgoing += protocol.encode(TraceChunk(entries))
            self._traced = entries[-1].number

    def flush(self) -> None:
        if self._peer and self._outgoing:
            try:
                del self._outgoing[: self._peer.send(self._outgoing)]
            except BlockingIOError:
                pass
            except OSError:
                self._drop_peer()

    def close(self) -> None:
        self._drop_peer()
        self._listener.close()

    def _accept(self) -> None:
        try:
            self._peer, _ = self._listener.accept()
        except OSError:
            return
        self._peer.setblocking(False)
        self._traced = 0
        waiting = self._unacknowledged
        self._sent = waiting[0].number - 1 if waiting else self._numbered

    def _acknowledge(self, number: int) -> None:
        while self._unacknowledged and self._unacknowledged[0].number <= number:
            self._unacknowledged.popleft()

    def _drop_peer(self) -> None:
        if self._peer:
            self._peer.close()
        self._peer, self._heard_at = None, float("-inf")
        self._incoming.clear()
        self._outgoing.clear()
