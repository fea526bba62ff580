"""Finding out what is on a bus. It only reads: no device is started, reset or written to."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

import can
import canopen
from canopen.sdo.client import SdoClient

from runtime.fieldbus import error_texts, frames, modes, objects, sdo
from runtime.fieldbus.eds import Item, Lookup
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.port import Port

_LISTEN_S = 0.5
_ANSWER_S = 0.25
_GAP_S, _GAP_BITS = 0.002, 400  # between requests, so that the transmit queue never fills
_DEVICE_TYPE = b"\x00\x10\x00"
_NAME = 0x1008
_STATES = {
    frames.BOOT_UP: "pre-operational",
    frames.STOPPED: "stopped",
    frames.OPERATIONAL: "operational",
    frames.PRE_OPERATIONAL: "pre-operational",
}


@dataclass
class Found:
    """What a node says of itself. None is what it does not tell."""

    node: int
    state: str | None = None
    profile: int | None = None
    name: str | None = None
    vendor_id: int | None = None
    product_code: int | None = None
    revision: int | None = None
    serial_number: int | None = None
    modes: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)


class Scanner:
    def __init__(self, bus: can.BusABC, bitrate: int) -> None:
        self.trouble: dict[str, None] = {}
        """What is wrong with the bus itself."""
        self.other_master = False
        self._port = Port(bus)
        self._gap_s = max(_GAP_S, _GAP_BITS / bitrate)
        self._states: dict[int, str] = {}
        self._answers: Counter[int] = Counter()
        self._readers: dict[int, _Reader] = {}

    def scan(self) -> list[Found]:
        for node_id in range(1, 128):
            self._port.send([(frames.SDO_REQUEST + node_id, b"\x40" + _DEVICE_TYPE + bytes(4))])
            self._listen(self._gap_s)
        self._listen(_LISTEN_S)
        answers, self._answers = self._answers, Counter()
        self._readers = {node_id: _Reader(node_id, self._exchange) for node_id in answers}
        return [self._describe(n, answers[n]) for n in sorted({*answers, *self._states})]

    def lookup(self, node_id: int) -> Lookup | None:
        """Return a way to read from a node, if it has answered."""
        reader = self._readers.get(node_id)
        return reader.item if reader else None

    def fell_silent(self, node_id: int) -> bool:
        return self._readers[node_id].silences > 2

    def _describe(self, node_id: int, answers: int) -> Found:
        found = Found(node_id, self._states.get(node_id))
        if not (reader := self._readers.get(node_id)):
            return found
        device_type, value = reader.value(objects.DEVICE_TYPE), reader.value
        found.profile = None if device_type is None else device_type & 0xFFFF
        found.name, found.revision = reader.name(), value(objects.REVISION)
        found.vendor_id, found.product_code, found.serial_number = map(value, objects.IDENTITY)
        if found.profile == 402:
            found.modes = modes.names_in(value(objects.SUPPORTED_MODES) or 0)
        if found.profile == 402 and (code := value(objects.ERROR_CODE)):
            found.errors.append(error_texts.emergency(code))
        elif register := value(objects.ERROR_REGISTER):
            found.errors.append(error_texts.error_register(register))
        if answers > 1:
            self.trouble[f"{answers} devices have the node id {node_id}"] = None
        return found

    def _exchange(self, can_id: int, data: bytes, reply_id: int) -> bytes | None:
        self._port.send([(can_id, data)])
        replies = [data for i, data in self._listen(_ANSWER_S, reply_id) if i == reply_id]
        return next((data for data in replies if len(data) == 8), None)

    def _listen(self, seconds: float, until: int = -1) -> list[Frame]:
        deadline, heard = time.monotonic() + seconds, []
        while arrived := self._port.collect({until}, deadline):
            heard += arrived
            if time.monotonic() > deadline or any(can_id == until for can_id, _ in arrived):
                break
            if arrived[-1][0] == frames.PORT_FAILED:
                break
        for can_id, data in heard:
            self._note(can_id, data)
        return heard

    def _note(self, can_id: int, data: bytes) -> None:
        service, node_id = can_id & ~0x7F, can_id & 0x7F
        if can_id == frames.PORT_FAILED:
            self.trouble[f"the interface {data.decode()}"] = None
        elif (
            can_id & frames.ERROR_FLAG
            and can_id != frames.ERROR_FLAG | error_texts.LOST_ARBITRATION
        ):
            self.trouble[error_texts.error_frame(can_id & ~frames.ERROR_FLAG, 0)] = None
        elif can_id == frames.SYNC and len(data) <= 1:
            self.other_master = True
        elif service == frames.HEARTBEAT and node_id and len(data) == 1 and data[0] in _STATES:
            self._states[node_id] = _STATES[data[0]]
        elif service == frames.SDO_REPLY and node_id and len(data) == 8:
            self._answers[node_id] += data[1:4] == _DEVICE_TYPE
            self._answers = +self._answers


class _Reader:
    """The canopen package's SDO client, without its thread: each request waits for its reply."""

    def __init__(self, node_id: int, exchange: Callable[[int, bytes, int], bytes | None]) -> None:
        self._exchange = exchange
        self._reply_id = frames.SDO_REPLY + node_id
        self._client = SdoClient(
            frames.SDO_REQUEST + node_id, self._reply_id, canopen.ObjectDictionary()
        )
        self._client.network = cast(canopen.Network, self)
        self._client.RESPONSE_TIMEOUT = 0
        self.silences = 0
        self._items: dict[int, Item | None] = {}

    def send_message(self, can_id: int, data: bytes) -> None:
        if data[0] == 0x80:
            return  # an abort has no reply, and the next request ends a transfer as well
        if reply := self._exchange(can_id, bytes(data), self._reply_id):
            self._client.on_response(self._reply_id, reply, 0.0)

    def item(self, entry: Entry) -> Item | None:
        if entry.key not in self._items:
            data = self._read(entry.index, entry.sub)
            number = int.from_bytes((data or b"")[: entry.size], "little", signed=entry.signed)
            self._items[entry.key] = (
                None if data is None else Item(number if data else None, readable=bool(data))
            )
        return self._items[entry.key]

    def value(self, entry: Entry) -> int | None:
        item = self.item(entry)
        return item.value if item else None

    def name(self) -> str | None:
        text = (self._read(_NAME, 0) or b"").decode("latin-1")
        return "".join(filter(str.isprintable, text)).strip()[:60] or None

    def _read(self, index: int, sub: int) -> bytes | None:
        """Return None if the entry cannot be had, and nothing if it is only for writing."""
        if self.silences > 2:
            return None
        try:
            with self._client.open(index, sub, buffering=7) as stream:
                return bytes(stream.read(64))
        except canopen.SdoAbortedError as abort:
            return b"" if abort.code == sdo.WRITE_ONLY else None
        except canopen.SdoCommunicationError:
            self.silences += 1
            return None
