"""A synchronous PDO's layout, and the entries that describe it in a device."""

import functools
import struct
from collections.abc import Callable
from operator import itemgetter

from runtime.base.state import Record
from runtime.fieldbus import frames
from runtime.fieldbus.objects import Entry

RPDO_PARAMETERS = 0x1400
TPDO_PARAMETERS = 0x1800
MAPPING_OFFSET = 0x200
STANDARD_PDOS = 4
"""Of each direction. CiA 301 gives no more of them an identifier."""

Values = tuple[int, ...]


class Pdo(Record, frozen=True):
    cob_id: int
    format: str
    """For `struct`. What mekik does not need of a TPDO is padding."""
    places: tuple[int, ...]
    """For each field, its place among the node's inputs; or among its outputs and `constants`."""
    constants: Values = ()
    """For the fields of a fixed RPDO that mekik has no use for."""

    @property
    def size(self) -> int:
        return struct.calcsize(self.format)

    @property
    def is_sdo(self) -> bool:
        """It is a write request that stands in for an RPDO, and so gets an answer."""
        return self.cob_id & ~0x7F == frames.SDO_REQUEST


@functools.cache  # the less that axes have of their own, the more of them fit the processor's cache
def packing(layout: str) -> struct.Struct:
    return struct.Struct(layout)


@functools.cache
def picker(places: tuple[int, ...]) -> Callable[[Values], Values]:
    return itemgetter(*places) if len(places) > 1 else itemgetter(slice(places[0], places[0] + 1))


def standard_id(parameters: int, node_id: int) -> int:
    bases = frames.RPDO if parameters < TPDO_PARAMETERS else frames.TPDO
    return bases[parameters & 0xFF] + node_id


def cob_id_entry(parameters: int) -> Entry:
    return Entry(parameters, 1, "I", "PDO identifier")


def type_entry(parameters: int) -> Entry:
    return Entry(parameters, 2, "B", "PDO transmission type")


def inhibit_entry(parameters: int) -> Entry:
    return Entry(parameters, 3, "H", "PDO inhibit time")


def mapping_entry(parameters: int, sub: int) -> Entry:
    return Entry(parameters + MAPPING_OFFSET, sub, "I" if sub else "B", "PDO mapping")


def is_set_up(entry: Entry) -> bool:
    """Return whether the entry is a parameter or the mapping of a PDO."""
    return RPDO_PARAMETERS <= entry.index < TPDO_PARAMETERS + 2 * MAPPING_OFFSET


def is_mapping(entry: Entry) -> bool:
    """Return whether the entry names another that a PDO carries."""
    return is_set_up(entry) and bool(entry.index & MAPPING_OFFSET and entry.sub)
