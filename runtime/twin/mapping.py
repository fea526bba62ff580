"""A simulated device's PDO set-up: its entries, the rules for changing them, and their meaning."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import itemgetter

from runtime.fieldbus import frames, pdo
from runtime.fieldbus.objects import Entry
from runtime.twin.dictionary import NOT_MAPPABLE, PDO_TOO_LONG, WRONG_STATE, Abort, Dictionary

_LAST_SYNCHRONOUS_TYPE = 240
_ON_EVENT = 255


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
    dictionary: Dictionary, node_id: int, first: int, factory: Sequence[pdo.Layout], on: int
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
    is_on = not dictionary[pdo.cob_id_entry(parameters)] & frames.PDO_OFF
    if is_on or (entry.sub and dictionary[pdo.mapping_entry(parameters, 0)]):
        raise Abort(WRONG_STATE)
    if entry.sub == 0:
        entries = _entries(dictionary, parameters, value)
        if sum(mapped.size for mapped in entries) > 8:
            raise Abort(PDO_TOO_LONG)


def read_pdos(dictionary: Dictionary, first: int) -> list[Mapped]:
    found = []
    for parameters in range(first, first + 4):
        cob_id = dictionary[pdo.cob_id_entry(parameters)]
        entries = _entries(dictionary, parameters, dictionary[pdo.mapping_entry(parameters, 0)])
        if entries and not cob_id & frames.PDO_OFF:
            synchronous = dictionary[pdo.type_entry(parameters)] <= _LAST_SYNCHRONOUS_TYPE
            packing = struct.Struct("<" + "".join(entry.code for entry in entries))
            keys = tuple(entry.key for entry in entries)
            found.append(Mapped(cob_id & 0x7FF, synchronous, keys, packing, _picker(*keys)))
    return found


def _picker(first: int, *rest: int) -> Callable[[dict[int, int]], tuple[int, ...]]:
    return itemgetter(first, *rest) if rest else lambda values: (values[first],)


def _entries(dictionary: Dictionary, parameters: int, count: int) -> list[Entry]:
    entries = []
    for sub in range(1, count + 1):
        word = dictionary[pdo.mapping_entry(parameters, sub)]
        item = dictionary.objects.get(word >> 8)
        if item is None or not item.mappable or item.entry.mapping != word:
            raise Abort(NOT_MAPPABLE)
        entries.append(item.entry)
    return entries
