"""A synchronous PDO's layout, and the SDO transfers that put it into a device."""

import functools
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from runtime.fieldbus import frames
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import SdoClient

RPDO_PARAMETERS = 0x1400
TPDO_PARAMETERS = 0x1800
MAPPING_OFFSET = 0x200
_EVERY_SYNC = 1

Layout = Sequence[Entry]


@dataclass(frozen=True)
class Pdo:
    cob_id: int
    parameters: int
    entries: tuple[Entry, ...]
    packing: struct.Struct


def lay_out(node_id: int, parameters: int, layouts: Sequence[Layout]) -> tuple[Pdo, ...]:
    """Give each layout the next of a node's four standard RPDOs or TPDOs."""
    return _laid_out(node_id, parameters, tuple(map(tuple, layouts)))


@functools.cache  # the less that axes have of their own, the more of them fit the processor's cache
def _laid_out(node_id: int, parameters: int, layouts: tuple[Layout, ...]) -> tuple[Pdo, ...]:
    bases = frames.RPDO if parameters == RPDO_PARAMETERS else frames.TPDO
    return tuple(
        Pdo(
            bases[number] + node_id,
            parameters + number,
            tuple(layout),
            struct.Struct("<" + "".join(entry.code for entry in layout)),
        )
        for number, layout in enumerate(layouts)
    )


def cob_id_entry(parameters: int) -> Entry:
    return Entry(parameters, 1, "I", "PDO identifier")


def type_entry(parameters: int) -> Entry:
    return Entry(parameters, 2, "B", "PDO transmission type")


def mapping_entry(parameters: int, sub: int) -> Entry:
    return Entry(parameters + MAPPING_OFFSET, sub, "I" if sub else "B", "PDO mapping")


def is_set_up(entry: Entry) -> bool:
    """Return whether the entry is a parameter or the mapping of a PDO."""
    return RPDO_PARAMETERS <= entry.index < TPDO_PARAMETERS + 2 * MAPPING_OFFSET


_ALL = [first + number for first in (RPDO_PARAMETERS, TPDO_PARAMETERS) for number in range(4)]


def survey(sdo: SdoClient, wanted: Sequence[Pdo]) -> None:
    """Find out which PDOs the device has."""
    used = {pdo.parameters for pdo in wanted}
    for parameters in _ALL:
        sdo.read(cob_id_entry(parameters), optional=parameters not in used)


def remap(sdo: SdoClient, wanted: Sequence[Pdo]) -> None:
    """Switch off all surveyed PDOs, then map the wanted ones and read them back."""
    for parameters in _ALL:
        found = sdo.value(cob_id_entry(parameters))
        if found is not None and not found & frames.PDO_OFF:
            sdo.set(cob_id_entry(parameters), found | frames.PDO_OFF)
    for pdo in wanted:
        cob_id, count = cob_id_entry(pdo.parameters), mapping_entry(pdo.parameters, 0)
        sdo.set(type_entry(pdo.parameters), _EVERY_SYNC)
        sdo.write(count, 0)
        for sub, entry in enumerate(pdo.entries, 1):
            sdo.write(mapping_entry(pdo.parameters, sub), entry.mapping)
        sdo.set(count, len(pdo.entries))
        for sub, entry in enumerate(pdo.entries, 1):
            sdo.confirm(mapping_entry(pdo.parameters, sub), entry.mapping)
        # Some drives abort a write that changes the RTR bit, so it stays as it was read.
        sdo.set(cob_id, pdo.cob_id | (sdo.value(cob_id) or 0) & frames.PDO_NO_RTR)
