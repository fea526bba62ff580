"""What the two processes say to each other: MessagePack, each message after its length."""

import struct
from collections.abc import Iterator

import msgspec

from runtime.base.state import Record
from runtime.cycle.controller import Status
from runtime.cycle.trace import TraceEntry
from runtime.machine.messages import Event, Interlocks, Request

ALIVE_EVERY_S = 0.05
SILENT_AFTER_S = 1.0
MAX_PENDING_REQUESTS = 32
LATENESS_BOUNDS_S = (50e-6, 100e-6, 200e-6, 500e-6, 1e-3, 2e-3, 5e-3, 10e-3)

_LENGTH = struct.Struct("<I")


class Timing(Record, frozen=True):
    cycles: int = 0
    missed: int = 0
    lateness_s: float = 0.0
    """Summed over all cycles."""
    worst_s: float = 0.0
    counts: tuple[int, ...] = ()
    """The cycles that were late by less than each of the bounds, and then the rest."""


class NodeHealth(Record, frozen=True):
    node_id: int
    online: bool
    trouble: str


class BusHealth(Record, frozen=True):
    load: float
    """At worst, by its cyclic traffic."""
    error_frames: int
    nodes: list[NodeHealth]


class Snapshot(Record, frozen=True):
    """From control. Only the latest matters."""

    taken_at: float
    """On the monotonic clock, which both processes share."""
    machines: dict[str, Status]
    timing: Timing
    buses: dict[str, BusHealth] = {}  # noqa: RUF012 (msgspec copies it)
    interlocks: dict[str, Interlocks] = {}  # noqa: RUF012


class Delivery(Record, frozen=True):
    """From control. It is sent again to the next service process until it is acknowledged."""

    number: int
    event: Event
    posted_at: float


class TraceChunk(Record, frozen=True):
    """From control: the next cycles of its trace."""

    entries: list[TraceEntry]


class Order(Record, frozen=True):
    """From the service process."""

    sent_at: float
    request: Request


class Alive(Record, frozen=True):
    """From the service process."""

    acknowledged: int
    storage_fault: str = ""


Message = Snapshot | Delivery | TraceChunk | Order | Alive

_encoder = msgspec.msgpack.Encoder()
_decoder: msgspec.msgpack.Decoder[Message] = msgspec.msgpack.Decoder(Message)


def encode(message: Message) -> bytes:
    body = _encoder.encode(message)
    return _LENGTH.pack(len(body)) + body


def decode(buffer: bytearray) -> Iterator[Message]:
    """Take the whole messages off the front of `buffer`."""
    while len(buffer) >= _LENGTH.size:
        end = _LENGTH.size + _LENGTH.unpack_from(buffer)[0]
        if len(buffer) < end:
            return
        body = buffer[_LENGTH.size : end]
        del buffer[:end]
        yield _decoder.decode(body)
