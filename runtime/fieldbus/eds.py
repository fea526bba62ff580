"""A vendor's EDS or DCF file. An entry is read only when it is asked for.

Such files are untidy, so what mekik does not use may hold anything.
"""

import re
from dataclasses import dataclass
from functools import lru_cache

from runtime.errors import InputError
from runtime.fieldbus import objects
from runtime.fieldbus.objects import Entry
from runtime.settings import Attachment, show

_SECTION = re.compile(r"\[([^]]*)\]")
_PADDED = re.compile(r"^(?:0x)?([0-9a-f]{4})(?:(sub)0*(?=[0-9a-f]))?")
_NODE_ID = re.compile(r"^\$nodeid\+?|\+\$nodeid$")
_CODES = {1: "B", 2: "b", 3: "h", 4: "i", 5: "B", 6: "H", 7: "I", 8: "f"}
_WRITABLE = {"rw": True, "rww": True, "rwr": True, "wo": True, "ro": False, "const": False}
_IN_HEAD = {objects.VENDOR: "VendorNumber", objects.PRODUCT: "ProductNumber"}
_PDO_COUNTS = {0x14: "NrOfRXPDO", 0x16: "NrOfRXPDO", 0x18: "NrOfTXPDO", 0x1A: "NrOfTXPDO"}


@dataclass(frozen=True)
class Item:
    """What is known of an entry that a device has. None is unknown."""

    value: int | None = None
    size: int | None = None
    writable: bool | None = None
    mappable: bool | None = None
    low: int | None = None
    high: int | None = None


class DeviceFile:
    def __init__(self, file: Attachment, node_id: int) -> None:
        self.path = file.path
        self._node_id = node_id
        self._sections = _split(file.text)
        if "1000" not in self._sections:
            raise InputError(
                f"{self.path}: has no section [1000], so it is no whole EDS or DCF file. "
                "Get the device's file from its maker."
            )

    def identity(self, entry: Entry) -> int | None:
        """Return the vendor or the product, if the file tells it. Samples give 0."""
        item = self.item(entry)
        return (item and item.value) or self._number("deviceinfo", _IN_HEAD[entry]) or None

    def item(self, entry: Entry) -> Item | None:
        """Return None if the device lacks the entry."""
        index = f"{entry.index:04x}"
        if (name := f"{index}sub{entry.sub:x}") in self._sections:
            return self._read(name, entry)
        if index not in self._sections:
            if self._implies(entry):
                return Item()
            if not any(name.startswith(index) for name in self._sections):
                self._require_unlisted(entry.index)
            return None
        if count := self._number(index, "CompactSubObj"):  # one section stands for all elements
            if not 0 < entry.sub <= count:
                return None if entry.sub else Item()
            return self._read(index, entry, self._number(f"{index}value", str(entry.sub)))
        return None if entry.sub else self._read(index, entry)

    def _read(self, section: str, entry: Entry, given: int | None = None) -> Item:
        access = self._sections[section].get("accesstype", "")
        if access and access.lower() not in _WRITABLE:
            raise self._bad(section, "AccessType", f"one of {', '.join(_WRITABLE)}")
        writable = _WRITABLE.get(access.lower())
        data_type = self._number(section, "DataType")
        code = _CODES.get(data_type or 0)
        if data_type and not code:
            return Item(size=0, writable=writable)  # text, or too long a number
        mappable = self._number(section, "PDOMapping")
        size = Entry(0, 0, code, "").size if code else None
        if code == "f":
            return Item(None, size, writable)

        def number(key: str) -> int | None:
            found, span = self._number(section, key), 1 << 8 * (size or entry.size)
            signed = (code or entry.code).islower()
            return found - span if found and signed and found >= span // 2 else found

        value = number("ParameterValue") if given is None else given
        if value is None and writable is False:  # a setting's default says nothing of one device
            value = number("DefaultValue") or None  # 0 stands for "ask the device"
        low, high = number("LowLimit"), number("HighLimit")
        limits = (None, None) if low == high == 0 else (low, high)
        return Item(value, size, writable, None if mappable is None else bool(mappable), *limits)

    def _require_unlisted(self, index: int) -> None:
        for name in ("mandatoryobjects", "optionalobjects", "manufacturerobjects"):
            if f"0x{index:04x}" in (text.lower() for text in self._sections.get(name, {}).values()):
                raise InputError(
                    f"{self.path}: lists 0x{index:04X}, but has no section [{index:04X}]. "
                    "It is cut short or damaged: get it again from its maker."
                )

    def _implies(self, entry: Entry) -> bool:
        """A file may leave out the entries of its PDOs."""
        key = _PDO_COUNTS.get(entry.index >> 8)
        if not key or not self._number("deviceinfo", "CompactPDO"):
            return False
        return entry.index & 0xFF < (self._number("deviceinfo", key) or 0)

    def _number(self, section: str, key: str) -> int | None:
        text = "".join(self._sections.get(section, {}).get(key.lower(), "").lower().split())
        if not text:
            return None
        rest, relative = _NODE_ID.subn("", text)
        base = 8 if re.fullmatch(r"-?0[0-7]+", rest) else 16 if "x" in rest else 10
        try:
            number = int(rest or "0", base) + self._node_id * relative
        except ValueError:
            raise self._bad(section, key, "a whole number") from None
        if number.bit_length() > 64:
            raise self._bad(section, key, "a number of up to 64 bits")
        return number

    def _bad(self, section: str, key: str, wanted: str) -> InputError:
        name = "DeviceInfo" if section == "deviceinfo" else section[:4].upper() + section[4:]
        found = show(self._sections[section][key.lower()])
        return InputError(f"{self.path}: [{name}] {key} is {found}. Give {wanted}, or nothing.")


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
