"""A vendor's EDS or DCF file. An entry is read only when it is asked for.

Such files are untidy, so what mekik does not use may hold anything.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from runtime.base.errors import InputError
from runtime.base.settings import Attachment, show
from runtime.fieldbus import objects, pdo
from runtime.fieldbus.objects import Entry

_SECTION = re.compile(r"\[([^]]*)\]")
_PADDED = re.compile(r"^(?:0x)?([0-9a-f]{4})(?:(sub)0*(?=[0-9a-f]))?")
_OBJECT = re.compile(r"([0-9a-f]{4})(?:sub([0-9a-f]{1,2}))?")
_NODE_ID = re.compile(r"^\$nodeid\+?|\+\$nodeid$")
_POINT_ZERO = re.compile(r"(?<=\d)\.0*$")
_CODES = {1: "B", 2: "b", 3: "h", 4: "i", 5: "B", 6: "H", 7: "I", 8: "f"}
_WRITABLE = {"rw": True, "rww": True, "rwr": True, "wo": True, "ro": False, "const": False}
_IN_HEAD = {objects.VENDOR: "VendorNumber", objects.PRODUCT: "ProductNumber"}
_PDO_COUNTS = {0x14: "NrOfRXPDO", 0x16: "NrOfRXPDO", 0x18: "NrOfTXPDO", 0x1A: "NrOfTXPDO"}
_SET_BY_THE_USER = (0x6001, 0x6002, 0x6075, 0x6076, 0x608F)  # motor and encoder data
_FIRST_PDOS = range(pdo.RPDO_PARAMETERS, pdo.RPDO_PARAMETERS + pdo.STANDARD_PDOS)
_KBIT_S = (1000, 800, 500, 250, 125, 50, 20, 10)


@dataclass(frozen=True)
class Item:
    """What is known of an entry that a device has. None is unknown."""

    value: int | None = None
    code: str | None = None
    """Its type, as a `struct` code. Text and very long numbers have an empty one."""
    writable: bool | None = None
    readable: bool = True
    mappable: bool | None = None
    low: int | None = None
    high: int | None = None
    configured: bool = False
    """The value is that of one device, and not the factory's."""

    @property
    def size(self) -> int | None:
        return None if self.code is None else Entry(0, 0, self.code, "").size


Lookup = Callable[[Entry], Item | None]
"""Gives None for an entry that the device lacks."""


class UnreadableEntry(InputError):
    def __init__(self, path: str, problem: str) -> None:
        super().__init__(f"{path}: {problem}")
        self.path = path


class DeviceFile:
    def __init__(self, file: Attachment, node_id: int) -> None:
        self.path = file.path
        self._node_id = node_id
        self._sections = _split(file.text)
        self._items: dict[Entry, Item | None] = {}
        if "1000" not in self._sections:
            raise InputError(
                f"{self.path}: has no section [1000], so it is no whole EDS or DCF file. "
                "Get the device's file from its maker."
            )

    @property
    def node_id(self) -> int | None:
        """That of the device which a DCF was made for."""
        found = self._commissioned("NodeID")
        return found if found in range(1, 128) else None  # 255 stands for none

    @property
    def bitrate(self) -> int | None:
        """That of the device which a DCF was made for."""
        found = self._commissioned("Baudrate")
        return found * 1000 if found in _KBIT_S else None

    @property
    def bitrates(self) -> list[int]:
        """Those that the device can be set to, the fastest first. Some files name none."""
        return [1000 * rate for rate in _KBIT_S if self._flag("deviceinfo", f"BaudRate_{rate}")]

    def identity(self, entry: Entry) -> int | None:
        """Return the vendor or the product, if the file tells it. Samples give 0."""
        item = self.item(entry)
        return (item and item.value) or self._number("deviceinfo", _IN_HEAD[entry]) or None

    def describes(self, index: int) -> bool:
        return f"{index:04x}" in self._indexes

    def value(self, entry: Entry) -> int | None:
        item = self.item(entry)
        return item.value if item else None

    def item(self, entry: Entry) -> Item | None:
        """Return None if the device lacks the entry."""
        if entry not in self._items:
            self._items[entry] = self._find(entry)
        return self._items[entry]

    def _find(self, entry: Entry) -> Item | None:
        index = f"{entry.index:04x}"
        if (name := f"{index}sub{entry.sub:x}") in self._sections:
            return self._read(name, entry)
        if self._implies(entry):
            return Item()
        if index not in self._sections:
            if index not in self._indexes:
                self._require_unlisted(entry.index)
            return None
        if count := self._number(index, "CompactSubObj"):  # one section stands for all elements
            if not 0 < entry.sub <= count:
                return None if entry.sub else Item()
            return self._read(index, entry, self._number(f"{index}value", str(entry.sub)))
        return None if entry.sub else self._read(index, entry)

    def entries(self) -> Iterator[tuple[Entry, Item]]:
        """Yield all that can be read, each with the file's type."""
        places = {(n + 0x200 * k, s): None for n in _FIRST_PDOS for k in range(4) for s in range(9)}
        for found in filter(None, map(_OBJECT.fullmatch, self._sections)):
            compact = self._flag(found[0], "CompactSubObj")
            for sub in range(255) if compact else [int(found[2] or "0", 16)]:
                places[int(found[1], 16), sub] = None
        for index, sub in places:
            try:
                item = self.item(Entry(index, sub, "I", ""))
            except InputError:
                continue
            if item:
                yield Entry(index, sub, (item.code or "I").replace("f", "I"), "from its file"), item

    def _read(self, section: str, entry: Entry, given: int | None = None) -> Item:
        access = self._sections[section].get("accesstype", "").lower()
        if access and access not in _WRITABLE:
            raise self._bad(section, "AccessType", f"one of {', '.join(_WRITABLE)}")
        data_type = self._number(section, "DataType")
        code = _CODES.get(data_type, "") if data_type else None
        item = Item(None, code, _WRITABLE.get(access), access != "wo", mappable=False)
        if code == "":
            return item
        item = replace(item, mappable=self._is_mappable(section, entry))
        return item if code == "f" else self._with_numbers(item, section, entry, given)

    def _with_numbers(self, item: Item, section: str, entry: Entry, given: int | None) -> Item:
        def number(key: str) -> int | None:
            found, span = self._number(section, key), 1 << 8 * (item.size or entry.size)
            signed = (item.code or entry.code).islower()
            return found - span if found and signed and found >= span // 2 else found

        is_cob_id = pdo.is_set_up(entry) and entry.sub == 1 and not pdo.is_mapping(entry)
        value = number("ParameterValue") if given is None else given
        if not (configured := value is not None):
            value = number("DefaultValue")
            told_by_device = item.writable is False and not pdo.is_set_up(entry)
            if not value and (told_by_device or is_cob_id or entry.index in _SET_BY_THE_USER):
                value = None  # 0 stands for "ask the device"
        low, high = number("LowLimit"), number("HighLimit")
        senseless = low is not None and high is not None and (low > high or low == high == 0)
        # The limits that files give these two leave out their upper halves: node id, and flags.
        if senseless or is_cob_id or entry.index == objects.HEARTBEAT_CONSUMER.index:
            low = high = None
        return replace(item, value=value, low=low, high=high, configured=configured)

    def _is_mappable(self, section: str, entry: Entry) -> bool | None:
        flag = self._number(section, "PDOMapping")
        if flag or entry.key in self._mapped_keys:
            return True
        return False if flag is not None and self._marks_mappable else None

    @cached_property
    def _marks_mappable(self) -> bool:
        """A file that marks no entry as mappable says nothing of it."""
        return any(self._flag(name, "PDOMapping") for name in self._sections)

    @cached_property
    def _mapped_keys(self) -> set[int]:
        """Makers forget to mark what they map themselves."""
        names = (name for name in self._sections if re.fullmatch(r"1[6a]0.sub[1-8]", name))
        return {self._flag(name, "DefaultValue") >> 8 for name in names}

    @cached_property
    def _indexes(self) -> set[str]:
        return {name[:4] for name in self._sections}

    def _commissioned(self, key: str) -> int | None:
        # CiA 306 spells it with one m, and some tools with two.
        found = (self._number(f"deviceco{m}issioning", key) for m in ("m", "mm"))
        return next(filter(None, found), None)

    def _flag(self, section: str, key: str) -> int:
        """Read a number that is only a hint, so that an illegible one counts as 0."""
        try:
            return self._number(section, key) or 0
        except InputError:
            return 0

    def _require_unlisted(self, index: int) -> None:
        for name in ("mandatoryobjects", "optionalobjects", "manufacturerobjects"):
            if f"0x{index:04x}" in (text.lower() for text in self._sections.get(name, {}).values()):
                raise UnreadableEntry(
                    self.path,
                    f"lists 0x{index:04X}, but has no section [{index:04X}]. "
                    "It is cut short or damaged: get it again from its maker.",
                )

    def _implies(self, entry: Entry) -> bool:
        """A file may leave out the entries of its PDOs."""
        key = _PDO_COUNTS.get(entry.index >> 8)
        if not key or not self._number("deviceinfo", "CompactPDO"):
            return False
        left_out = not any(f"{entry.index:04x}sub{sub}" in self._sections for sub in (0, 1))
        return left_out and entry.index & 0xFF < (self._number("deviceinfo", key) or 0)

    def _number(self, section: str, key: str) -> int | None:
        text = "".join(self._sections.get(section, {}).get(key.lower(), "").lower().split())
        if text in ("", "null"):
            return None
        rest, relative = _NODE_ID.subn("", _POINT_ZERO.sub("", text))
        base = 8 if re.fullmatch(r"-?0[0-7]+", rest) else 16 if "x" in rest else 10
        try:
            number = int(rest or "0", base) + self._node_id * relative
        except ValueError:
            raise self._bad(section, key, "a whole number") from None
        if number.bit_length() > 64:
            raise self._bad(section, key, "a number of up to 64 bits")
        return number

    def _bad(self, section: str, key: str, wanted: str) -> InputError:
        heading = section[:6].capitalize() + section[6:].capitalize()
        name = heading if section.startswith("device") else section[:4].upper() + section[4:]
        found = show(self._sections[section][key.lower()])
        return UnreadableEntry(self.path, f"[{name}] {key} is {found}. Give {wanted}, or nothing.")


@lru_cache(8)
def _split(text: str) -> dict[str, dict[str, str]]:
    """Return the sections and their keys, in lower case. Of a repeated key, the last counts."""
    sections: dict[str, dict[str, str]] = {}
    keys: dict[str, str] = {}
    for line in text.split("\n"):
        line = line.partition(";")[0].strip()
        if found := _SECTION.match(line):
            keys = sections.setdefault(_PADDED.sub(r"\1\2", "".join(found[1].lower().split())), {})
        else:
            key, _, value = line.partition("=")
            keys[key.strip().lower()] = value.strip()
    return sections
