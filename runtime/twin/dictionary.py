"""A simulated device's object dictionary, and the SDO server in front of it."""

import struct
from collections.abc import Callable, Container
from dataclasses import dataclass

from runtime.fieldbus.objects import Entry

READ_ONLY = 0x0601_0002
NO_SUCH_OBJECT = 0x0602_0000
NOT_MAPPABLE = 0x0604_0041
PDO_TOO_LONG = 0x0604_0042
WRONG_SIZE = 0x0607_0010
NO_SUCH_SUB_INDEX = 0x0609_0011
OUT_OF_RANGE = 0x0609_0030
WRONG_STATE = 0x0800_0022
_UNKNOWN_COMMAND = 0x0504_0001
_HEADER = struct.Struct("<BHB")


class Abort(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(f"0x{code:08X}")
        self.code = code


@dataclass(frozen=True)
class Object:
    entry: Entry
    default: int
    writable: bool
    mappable: bool
    allowed: Container[int] | None


class Dictionary:
    """`values` is by `Entry.key`. Only expedited transfers are served."""

    def __init__(self) -> None:
        self.objects: dict[int, Object] = {}
        self.values: dict[int, int] = {}

    def __getitem__(self, entry: Entry) -> int:
        return self.values[entry.key]

    def __setitem__(self, entry: Entry, value: int) -> None:
        self.values[entry.key] = value

    def add(
        self,
        entry: Entry,
        default: int = 0,
        *,
        writable: bool = False,
        mappable: bool = False,
        allowed: Container[int] | None = None,
    ) -> None:
        self.objects[entry.key] = Object(entry, default, writable, mappable, allowed)
        self.values[entry.key] = default

    def reset(self, below_index: int) -> None:
        for key, item in self.objects.items():
            if item.entry.index < below_index:
                self.values[key] = item.default

    def serve(self, request: bytes, write: Callable[[Entry, int], None]) -> bytes:
        """Return the reply to an SDO request. `write` stores a value, or raises `Abort`."""
        command, index, sub = _HEADER.unpack_from(request)
        try:
            item = self._find(index, sub)
            entry = item.entry
            if command == 0x40:
                data = struct.pack("<" + entry.code, self[entry]).ljust(4, b"\0")
                return _HEADER.pack(0x43 | (4 - entry.size) << 2, index, sub) + data
            write(entry, _value_to_write(item, command, request))
            return _HEADER.pack(0x60, index, sub) + bytes(4)
        except Abort as abort:
            return _HEADER.pack(0x80, index, sub) + abort.code.to_bytes(4, "little")

    def _find(self, index: int, sub: int) -> Object:
        if item := self.objects.get(index << 8 | sub):
            return item
        known = any(key >> 8 == index for key in self.objects)
        raise Abort(NO_SUCH_SUB_INDEX if known else NO_SUCH_OBJECT)


def _value_to_write(item: Object, command: int, request: bytes) -> int:
    if command & 0xE2 != 0x22:
        raise Abort(_UNKNOWN_COMMAND)
    if not item.writable:
        raise Abort(READ_ONLY)
    if command & 1 and 4 - (command >> 2 & 3) != item.entry.size:
        raise Abort(WRONG_SIZE)
    value: int = struct.unpack_from("<" + item.entry.code, request, 4)[0]
    if item.allowed is not None and value not in item.allowed:
        raise Abort(OUT_OF_RANGE)
    return value
