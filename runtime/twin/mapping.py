"""A simulated device's PDO set-up: its entries, the rules for changing them, and their meaning."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from runtime.fieldbus import frames, pdo, sdo
from runtime.fieldbus.objects import Entry
from runtime.twin.dictionary import PDO_TOO_LONG, WRONG_STATE, Abort, Dictionary

_LAST_SYNCHRONOUS_TYPE = 240
_ON_EVENT = 255
_FIRST_REAL_INDEX = 0x1000


@dataclass
class Mapped:
    cob_id: int
    synchronous: bool
    keys: tuple[int, ...]
    packing: struct.Struct
    pick: Callable[[dict[int, int]], tuple[int, ...]]
    """Takes its values out of a dictionary's."""
    data: bytes | None = None
    """An RPDO that waits for SYNC, or the TPDO that was last sent."""


def add_pdos(
    dictionary: Dictionary, node_id: int, first: int, factory: Sequence[Sequence[Entry]], on: int
) -> None:
    """Add four PDOs with their factory mapping, of which the first `on` are switched on."""
    transmit = first == pdo.TPDO_PARAMETERS
    for number, base in enumerate(frames.TPDO if transmit else frames.RPDO):
        parameters, layout = first + number, factory[number] if number < len(factory) else ()
        flags = (frames.PDO_NO_RTR if transmit else 0) | (0 if number < on else frames.PDO_OFF)
        dictionary.add(Entry(parameters, 0, "B", "highest sub-index"), 3 if transmit else 2)
        dictionary.add(pdo.cob_id_entry(parameters), base + node_id | flags, writable=True)
        dictionary.add(pdo.type_entry(parameters), _ON_EVENT, writable=True)
        if transmit:
            dictionary.add(Entry(parameters, 3, "H", "inhibit time"), 10, writable=True)
        dictionary.add(
            pdo.mapping_entry(parameters, 0), len(layout), writable=True, allowed=range(9)
        )
        for sub in range(1, 9):
            word = layout[sub - 1].mapping if sub <= len(layout) else 0
            dictionary.add(pdo.mapping_entry(parameters, sub), word, writable=True)


def check_write(dictionary: Dictionary, entry: Entry, value: int, *, operational: bool) -> None:
    """Abort a change of PDO set-up that comes in the wrong order, as strict devices do."""
    if not pdo.is_set_up(entry):
        return
    if operational:
        raise Abort(WRONG_STATE)
    if not entry.index & pdo.MAPPING_OFFSET:
        if entry.sub == 1 and (value ^ dictionary[entry]) & frames.PDO_NO_RTR:
            raise Abort(WRONG_STATE)
        return
    parameters = entry.index - pdo.MAPPING_OFFSET
    cob_id = dictionary.objects.get(pdo.cob_id_entry(parameters).key)
    is_on = cob_id and cob_id.writable and not dictionary[cob_id.entry] & frames.PDO_OFF
    if is_on or (entry.sub and dictionary.get(pdo.mapping_entry(parameters, 0))):
        raise Abort(WRONG_STATE)
    if entry.sub == 0:
        entries = _entries(dictionary, parameters, value)
        if None in entries:
            raise Abort(sdo.NOT_MAPPABLE)
        if (
            sum(dictionary.get(pdo.mapping_entry(parameters, n + 1)) & 0xFF for n in range(value))
            > 64
        ):
            raise Abort(PDO_TOO_LONG)


def read_pdos(dictionary: Dictionary, first: int) -> list[Mapped]:
    found, indexes = [], {key >> 8 for key in dictionary.objects}
    for parameters in sorted(indexes.intersection(range(first, first + pdo.MAPPING_OFFSET))):
        cob_id = dictionary.get(pdo.cob_id_entry(parameters), frames.PDO_OFF)
        count = dictionary.get(pdo.mapping_entry(parameters, 0))
        fields = [] if cob_id & frames.PDO_OFF else _entries(dictionary, parameters, count)
        if keys := tuple(field.key for field in fields if isinstance(field, Entry)):
            synchronous = dictionary.get(pdo.type_entry(parameters)) <= _LAST_SYNCHRONOUS_TYPE
            codes = (field.code if isinstance(field, Entry) else field or "" for field in fields)
            packing = struct.Struct("<" + "".join(codes))
            found.append(Mapped(cob_id & 0x7FF, synchronous, keys, packing, _picker(*keys)))
    return found


def _picker(first: int, *rest: int) -> Callable[[dict[int, int]], tuple[int, ...]]:
    return itemgetter(first, *rest) if rest else lambda values: (values[first],)


def _entries(dictionary: Dictionary, parameters: int, count: int) -> list[Entry | str | None]:
    """Return for each place its entry, the padding of a gap, or None if it cannot be mapped."""
    fields: list[Entry | str | None] = []
    for sub in range(1, count + 1):
        place = dictionary.objects.get(pdo.mapping_entry(parameters, sub).key)
        word = dictionary[place.entry] if place else 0
        item = dictionary.objects.get(word >> 8) if word >> 16 >= _FIRST_REAL_INDEX else None
        if item and item.mappable and item.entry.mapping == word:
            allowed = item.readable if parameters >= pdo.TPDO_PARAMETERS else item.writable
            fields.append(item.entry if allowed else None)
        elif place and (word >> 16 < _FIRST_REAL_INDEX or not place.writable):
            fields.append("x" * ((word & 0xFF) // 8))
        else:
            fields.append(None)
    return fields
