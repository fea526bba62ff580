"""A simulated device's object dictionary, and the SDO server in front of it."""

import struct
from collections.abc import Callable, Container
from dataclasses import dataclass, replace

from runtime.fieldbus import sdo
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import HEADER

PDO_TOO_LONG = 0x0604_0042
WRONG_STATE = 0x0800_0022
_UNKNOWN_COMMAND = 0x0504_0001


class Abort(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(f"0x{code:08X}")
        self.code = code


@dataclass(frozen=True)
class Object:
    entry: Entry
    default: int
    writable: bool
    readable: bool
    mappable: bool
    allowed: Container[int] | None


class Dictionary:
    """`values` is by `Entry.key`. The bus can reach only those that are in `objects`."""

    def __init__(self) -> None:
        self.objects: dict[int, Object] = {}
        self.values: dict[int, int] = {}
        self.segmented = False
        """Reads are answered in a segment, although the value would fit the first answer."""
        self._segment: bytes | None = None

    def __getitem__(self, entry: Entry) -> int:
        return self.values[entry.key]

    def __setitem__(self, entry: Entry, value: int) -> None:
        self.values[entry.key] = value

    def __contains__(self, entry: Entry) -> bool:
        return entry.key in self.objects

    def get(self, entry: Entry, otherwise: int = 0) -> int:
        return self.values[entry.key] if entry.key in self.objects else otherwise

    def add(
        self,
        entry: Entry,
        default: int = 0,
        *,
        writable: bool = False,
        readable: bool = True,
        mappable: bool = False,
        allowed: Container[int] | None = None,
    ) -> None:
        default = int.from_bytes(_encode(entry, default), "little", signed=entry.signed)
        self.objects[entry.key] = Object(entry, default, writable, readable, mappable, allowed)
        self.values[entry.key] = default

    def store(self, entry: Entry, value: int) -> None:
        """Give an entry the value that it has after each boot, if the device has that entry."""
        if item := self.objects.get(entry.key):
            self.objects[entry.key] = replace(item, default=value)
            self.values[entry.key] = value

    def fill(self, entry: Entry, value: int) -> None:
        """Store a value unless the entry has one, as the maker's tool would."""
        if not self.get(entry):
            self.store(entry, value)

    def reset(self, below_index: int) -> None:
        for key, item in self.objects.items():
            if item.entry.index < below_index:
                self.values[key] = item.default

    def serve(self, request: bytes, write: Callable[[Entry, int], None]) -> bytes:
        """Return the reply to an SDO request. `write` stores a value, or raises `Abort`."""
        command, index, sub = HEADER.unpack_from(request)
        segment, self._segment = self._segment, None
        if segment and command == 0x60:
            return bytes([(7 - len(segment)) << 1 | 1]) + segment.ljust(7, b"\0")
        try:
            item = self._find(index, sub)
            if command == 0x40:
                return self._read(item)
            write(item.entry, _value_to_write(item, command, request))
            return HEADER.pack(0x60, index, sub) + bytes(4)
        except Abort as abort:
            return HEADER.pack(0x80, index, sub) + abort.code.to_bytes(4, "little")

    def _read(self, item: Object) -> bytes:
        if not item.readable:
            raise Abort(sdo.WRITE_ONLY)
        entry, data = item.entry, _encode(item.entry, self[item.entry])
        if self.segmented:
            self._segment = data
            return HEADER.pack(0x41, entry.index, entry.sub) + len(data).to_bytes(4, "little")
        command = 0x43 | (4 - entry.size) << 2
        return HEADER.pack(command, entry.index, entry.sub) + data.ljust(4, b"\0")

    def _find(self, index: int, sub: int) -> Object:
        if item := self.objects.get(index << 8 | sub):
            return item
        known = index << 8 in self.objects or index << 8 | 1 in self.objects
        raise Abort(sdo.NO_SUCH_SUB_INDEX if known else sdo.NO_SUCH_OBJECT)


def _encode(entry: Entry, value: int) -> bytes:
    return (value % (1 << 8 * entry.size)).to_bytes(entry.size, "little")


def _value_to_write(item: Object, command: int, request: bytes) -> int:
    if command & 0xE2 != 0x22:
        raise Abort(_UNKNOWN_COMMAND)
    if not item.writable:
        raise Abort(sdo.READ_ONLY)
    if command & 1 and 4 - (command >> 2 & 3) != item.entry.size:
        raise Abort(sdo.WRONG_SIZE)
    value: int = struct.unpack_from("<" + item.entry.code, request, 4)[0]
    if item.allowed is not None and value not in item.allowed:
        raise Abort(sdo.OUT_OF_RANGE)
    return value
