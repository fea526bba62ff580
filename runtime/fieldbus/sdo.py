"""An SDO client that works through a list of expedited transfers, one frame at a time."""

import struct

from runtime.fieldbus import words
from runtime.fieldbus.objects import Entry
from runtime.state import Record, Stateful

_TIMEOUT_S = 0.25
_ATTEMPTS = 3
_HEADER = struct.Struct("<BHB")
_ABORT = 0x80


class Transfer(Record, frozen=True):
    entry: Entry
    write: int | None = None
    expect: int | None = None
    optional: bool = False


class SdoClient(Stateful):
    """The first transfer that fails sets `error` and drops the rest."""

    def __init__(self) -> None:
        self.busy = False
        self.error = ""
        self.refused: Entry | None = None
        """The entry that `error` is about, if the device aborted its transfer."""
        self._queue: list[Transfer] = []
        self._values: dict[int, int] = {}
        self._attempts = 0
        self._wait_s = 0.0

    def read(self, entry: Entry, *, optional: bool = False) -> None:
        """Ask for a value. If it is `optional`, the device need not have it."""
        self._values.pop(entry.key, None)
        self._add(Transfer(entry, optional=optional))

    def write(self, entry: Entry, value: int) -> None:
        self._add(Transfer(entry, write=value))

    def confirm(self, entry: Entry, value: int) -> None:
        """Read a value back, and fail if it is another."""
        self._add(Transfer(entry, expect=value))

    def set(self, entry: Entry, value: int, *, optional: bool = False) -> None:
        self._add(Transfer(entry, write=value, optional=optional))
        self._add(Transfer(entry, expect=None if optional else value, optional=optional))

    def take_queue(self) -> list[Transfer]:
        """Hand the transfers to somebody who answers them on paper, through `take`."""
        queue, self._queue, self.busy = self._queue, [], False
        return queue

    def value(self, entry: Entry) -> int | None:
        return self._values.get(entry.key)

    def clear(self) -> None:
        self.error, self.refused = "", None
        self.take_queue()
        self._values.clear()
        self._attempts = 0
        self._wait_s = 0.0

    def tick(self, cycle_s: float) -> None:
        self._wait_s -= cycle_s
        if self._attempts == _ATTEMPTS and self._wait_s <= 0:
            self._finish(f"did not answer for {self._queue[0].entry}")

    @property
    def due(self) -> bool:
        return self._wait_s <= 0

    def next_request(self) -> bytes:
        """Return the frame that is due."""
        self._attempts += 1
        self._wait_s = _TIMEOUT_S
        entry, value = self._queue[0].entry, self._queue[0].write
        if value is None:
            return _HEADER.pack(0x40, entry.index, entry.sub) + bytes(4)
        header = _HEADER.pack(0x23 | (4 - entry.size) << 2, entry.index, entry.sub)
        return header + struct.pack("<" + entry.code, value).ljust(4, b"\0")

    def on_reply(self, data: bytes) -> None:
        if not self._attempts or len(data) != 8:
            return
        transfer = self._queue[0]
        command, index, sub = _HEADER.unpack_from(data)
        if (index, sub) != (transfer.entry.index, transfer.entry.sub):
            return
        if command == _ABORT:
            reason = words.sdo_abort(int.from_bytes(data[4:], "little"))
            verb = "read" if transfer.write is None else f"write {transfer.write} to"
            refusal = f"refused to {verb} {transfer.entry}: {reason}"
            self.refused = None if transfer.optional else transfer.entry
            self._finish("" if transfer.optional else refusal)
        elif transfer.write is not None and command == 0x60:
            self._finish("")
        elif transfer.write is None and command & 0xE2 == 0x42:
            size = 4 - (command >> 2 & 3) if command & 1 else transfer.entry.size
            value = int.from_bytes(data[4 : 4 + size], "little", signed=transfer.entry.signed)
            self._finish(self.take(transfer, value))

    def take(self, transfer: Transfer, value: int) -> str:
        """Keep a value that was read, and say what is wrong with it."""
        entry = transfer.entry
        self._values[entry.key] = value
        if transfer.expect in (None, value):
            return ""
        return f"holds {value:#x} in {entry}, not {transfer.expect:#x}"

    def _add(self, transfer: Transfer) -> None:
        self._queue.append(transfer)
        self.busy = True

    def _finish(self, error: str) -> None:
        self._queue.pop(0)
        self._attempts = 0
        self._wait_s = 0.0
        if error:
            self.error = error
            self._queue.clear()
        self.busy = bool(self._queue)
