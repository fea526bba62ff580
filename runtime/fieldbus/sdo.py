"""An SDO client that carries out one transfer, a frame at a time."""

import struct

from runtime.base.state import Record, Stateful
from runtime.fieldbus.objects import Entry

WRITE_ONLY = 0x0601_0001
READ_ONLY = 0x0601_0002
NO_SUCH_OBJECT = 0x0602_0000
NOT_MAPPABLE = 0x0604_0041
WRONG_SIZE = 0x0607_0010
NO_SUCH_SUB_INDEX = 0x0609_0011
OUT_OF_RANGE = 0x0609_0030
SILENT = -1
"""In place of an abort code: no answer came."""

HEADER = struct.Struct("<BHB")
_TIMEOUT_S = 0.25
_ATTEMPTS = 3
_ABORT, _UPLOAD, _SEGMENT, _WRITTEN, _TOGGLE = 0x80, 0x40, 0x60, 0x60, 0x10
_LONGEST_BYTES = 8  # all that mekik reads are numbers


class Transfer(Record, frozen=True):
    entry: Entry
    write: int | None = None


class Reply(Record, frozen=True):
    value: int | None = None
    """None after a write, and on paper if the description does not give it."""
    size: int = 0
    """Of the value in bytes, if the device tells."""
    abort: int = 0
    reason: str = ""
    """For an abort, if more is known than its code."""


def download_command(size: int) -> int:
    return 0x23 | (4 - size) << 2


class SdoClient(Stateful, version=1):
    """Writes are expedited. Reads take the answer as the device gives it, also in segments."""

    transfer: Transfer | None = None
    """The one under way."""
    reply: Reply | None = None
    _attempts: int = 0
    _wait_s: float = 0.0
    _segments: list[int] | None = None  # the bytes so far
    _toggle: int = 0
    _segment_asked: bool = False

    def begin(self, transfer: Transfer | None) -> None:
        """Drop whatever is under way."""
        self.transfer, self.reply, self._segments = transfer, None, None
        self._attempts, self._wait_s = 0, 0.0

    def tick(self, cycle_s: float) -> None:
        awaiting, self._wait_s = self._wait_s > 0, self._wait_s - cycle_s
        if awaiting and self._wait_s <= 0 and self._attempts == _ATTEMPTS:
            self._finish(Reply(abort=SILENT))

    @property
    def due(self) -> bool:
        return self.transfer is not None and self._wait_s <= 0

    def next_request(self) -> bytes:
        """Return the frame that is due."""
        assert self.transfer
        entry, value = self.transfer.entry, self.transfer.write
        self._wait_s = _TIMEOUT_S
        if self._segments is not None and not self._segment_asked:
            self._segment_asked = True
            return bytes([_SEGMENT | self._toggle]) + bytes(7)
        self._attempts, self._segments = self._attempts + 1, None  # a lost segment starts it anew
        if value is None:
            return HEADER.pack(_UPLOAD, entry.index, entry.sub) + bytes(4)
        data = (value % (1 << 8 * entry.size)).to_bytes(4, "little")
        return HEADER.pack(download_command(entry.size), entry.index, entry.sub) + data

    def on_reply(self, data: bytes) -> None:
        if self.transfer is None or not self._attempts or len(data) != 8:
            return
        entry, reading = self.transfer.entry, self.transfer.write is None
        command, index, sub = HEADER.unpack_from(data)
        if self._segments is not None and command & 0xE0 == 0:
            self._on_segment(self._segments, command, data)
        elif (index, sub) != (entry.index, entry.sub):
            pass
        elif command == _ABORT:
            self._finish(Reply(abort=int.from_bytes(data[4:], "little") or NO_SUCH_OBJECT))
        elif not reading and command == _WRITTEN:
            self._finish(Reply())
        elif reading and command & 0xE2 == _UPLOAD | 2:
            self._take(data[4 : 8 - (command >> 2 & 3) if command & 1 else 4 + entry.size])
        elif reading and command & 0xE2 == _UPLOAD and self._segments is None:
            self._segments, self._toggle, self._segment_asked, self._wait_s = [], 0, False, 0.0

    def _on_segment(self, so_far: list[int], command: int, data: bytes) -> None:
        if not self._segment_asked or command & _TOGGLE != self._toggle:
            return
        so_far += data[1 : 8 - (command >> 1 & 7)]
        self._toggle, self._segment_asked, self._wait_s = self._toggle ^ _TOGGLE, False, 0.0
        if command & 1 or len(so_far) > _LONGEST_BYTES:
            self._take(bytes(so_far[:_LONGEST_BYTES]))

    def _take(self, data: bytes) -> None:
        assert self.transfer
        signed = self.transfer.entry.signed
        self._finish(Reply(int.from_bytes(data[:4], "little", signed=signed), len(data)))

    def _finish(self, reply: Reply) -> None:
        self.begin(None)
        self.reply = reply
