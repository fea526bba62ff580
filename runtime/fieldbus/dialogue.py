"""Reading and writing a device's entries, in code that reads from top to bottom.

A dialogue is a generator: it yields a transfer, and is sent the reply. So the same set-up runs on
the bus, a frame in each cycle, and on paper against the device's file.
"""

from collections.abc import Generator
from typing import TypeVar

from runtime.base.state import Record
from runtime.fieldbus import error_texts, sdo
from runtime.fieldbus.eds import DeviceFile, Item
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import Reply, Transfer

_SIZES = (1, 2, 4)
_WRONG_SIZES = (sdo.WRONG_SIZE, sdo.WRONG_SIZE + 2, sdo.WRONG_SIZE + 3)
_ABSENT = (sdo.NO_SUCH_OBJECT, sdo.NO_SUCH_SUB_INDEX)


class Pause(Record, frozen=True):
    seconds: float


class Lack(Record, frozen=True):
    """A reason why a device cannot do its job."""

    text: str
    """It completes a sentence that starts with the device, and then gives the remedy."""
    key: str = ""
    """The key that helps, or what the device has too little of, such as "speed"."""
    value: float | None = None
    """What the key should be. Or, of what it has too little of, the share that it has."""
    limit: Entry | None = None
    """The setting of the device that allows no more."""


ResultT = TypeVar("ResultT")
Talk = Generator[Transfer | Pause, Reply, ResultT]


class Dialogue:
    """Notes each lack and goes on, so that all of them can be told at once."""

    def __init__(self, file: DeviceFile | None = None) -> None:
        self.file = file
        self.lacks: list[Lack] = []
        self.unknown: list[Entry] = []
        """On paper, the values that were needed but not given."""
        self.written: dict[int, int] = {}
        """By `Entry.key`."""
        self._sizes: dict[int, int] = {}

    def lack(
        self, text: str, key: str = "", value: float | None = None, limit: Entry | None = None
    ) -> None:
        self.lacks.append(Lack(text, key, value, limit))

    def highest(self, entry: Entry) -> int:
        """Return the most that an entry takes. Some makers give a sign to one that has none."""
        item = (self.file.item(entry) if self.file else None) or Item()
        bits = 8 * (item.size or entry.size)
        most = (1 << bits - (bits == 32 or (item.code or entry.code).islower())) - 1
        return min(item.high or most, most)

    def forms_of(self, entry: Entry) -> list[Entry]:
        """Return it as the profile has it, and as the device has shown it if that is wider."""
        size = self._sizes.get(entry.key)
        return [entry, entry.resized(size)] if size in _SIZES and size > entry.size else [entry]

    def look(self, entry: Entry) -> Talk[Reply | None]:
        """Return None if the device lacks the entry."""
        reply = yield Transfer(entry)
        self._sizes[entry.key] = reply.size
        return reply if reply.abort in (0, sdo.WRITE_ONLY) else None

    def has(self, entry: Entry) -> Talk[bool]:
        return (yield from self.look(entry)) is not None

    def read(self, entry: Entry) -> Talk[int | None]:
        """Return None if the entry is absent, or its value unknown."""
        reply = yield from self.look(entry)
        if reply and reply.value is None and not reply.abort:
            self.unknown.append(entry)
        return reply.value if reply else None

    def read_all(self, *entries: Entry) -> Talk[dict[Entry, int | None]]:
        """Return those that the device has."""
        values = {}
        for entry in entries:
            if reply := (yield from self.look(entry)):
                values[entry] = reply.value
        return values

    def write(self, entry: Entry, value: int, *, any_size: bool = True) -> Talk[str]:
        """Return what went wrong. Makers differ in the size of an entry, so each is tried."""
        reply = yield Transfer(entry, value)
        for size in _SIZES if any_size else ():
            fits = -(1 << 8 * size - 1) <= value < 1 << 8 * size - entry.signed
            if reply.abort in _WRONG_SIZES and size != entry.size and fits:
                reply = yield Transfer(entry.resized(size), value)
        if not reply.abort:
            self.written[entry.key] = value
            return ""
        if reply.abort in _ABSENT:
            return f"lacks {entry}"
        if reply.abort == sdo.READ_ONLY:
            return f"has {entry} only for reading"
        return (
            reply.reason
            or f"refused to write {value} to {entry}: {error_texts.sdo_abort(reply.abort)}"
        )

    def set(
        self, entry: Entry, value: int, *, any_size: bool = True, within: float = 0.0
    ) -> Talk[str]:
        """Write and read back. An entry that cannot be written may well hold the value already.

        `within` is the share by which the device may round it.
        """
        problem = yield from self.write(entry, value, any_size=any_size)
        found = (yield Transfer(entry)).value
        if found is None:
            return problem
        if abs(found - value) <= within * abs(value):
            return ""
        return problem or f"holds {found:#x} in {entry}, not {value:#x}"

    def need(self, entry: Entry, value: int, *, any_size: bool = True) -> Talk[None]:
        if problem := (yield from self.set(entry, value, any_size=any_size)):
            self.lack(problem)

    def need_if_there(self, entry: Entry, value: int) -> Talk[None]:
        if (yield from self.has(entry)):
            yield from self.need(entry, value)
