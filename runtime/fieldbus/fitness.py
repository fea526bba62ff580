"""Whether a device can do its job, judged from a description of it and with nothing written.

The node's own set-up is gone through on paper, so this cannot drift from what a start asks for.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from runtime.fieldbus import objects, pdo
from runtime.fieldbus.eds import Item
from runtime.fieldbus.node import DEAF, Node
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import Transfer

Lookup = Callable[[Entry], Item | None]
"""Gives None for an entry that the device lacks."""

_BY_UNITS = (  # their values follow from units that may be unknown until the start
    objects.QUICK_STOP_DECELERATION,
    objects.PROFILE_ACCELERATION,
    objects.PROFILE_DECELERATION,
    objects.MAX_TORQUE,
    objects.MAXON_CURRENT_LIMIT,
)


@dataclass(frozen=True)
class Fitness:
    lacks: list[str]
    """Each completes a sentence that starts with the device."""
    left_to_start: list[str]
    """The values that the description does not give."""


def assess(node: Node, lookup: Lookup) -> Fitness:
    """Use the node for nothing else afterwards."""
    paper = _Paper(node, lookup)
    node.identify()
    paper.go_through()
    if mismatch := list(node.mismatches()):
        return Fitness(mismatch, [])
    node.enquire()
    paper.go_through()
    objections = list(node.objections())
    node.set_up()
    paper.go_through()
    lacks = [*objections, *paper.absences(), *paper.faults, *_pdo_faults(node, lookup)]
    return Fitness(list(dict.fromkeys(lacks)), [str(entry) for entry in paper.unknown])


class _Paper:
    """Stands in for the device: it answers the node's transfers, and notes which would fail."""

    def __init__(self, node: Node, lookup: Lookup) -> None:
        self.faults: list[str] = []
        self.unknown: list[Entry] = []
        self._node = node
        self._lookup = lookup
        self._absent: dict[Entry, None] = {}
        self._written: dict[int, int] = {}

    def go_through(self) -> None:
        for transfer in self._node.sdo.take_queue():
            entry = transfer.entry
            if pdo.is_set_up(entry):
                continue  # the PDOs are judged as a whole
            if (item := self._lookup(entry)) is None:
                if not transfer.optional:
                    self._absent[entry] = None
            elif transfer.write is not None:
                self._written[entry.key] = transfer.write
                if not transfer.optional:
                    self.faults += self._write_faults(entry, transfer.write, item)
            else:
                self._read(transfer, self._written.get(entry.key, item.value))

    def absences(self) -> Iterator[str]:
        """Those with a remedy of their own come first."""
        by_remedy: dict[str, list[str]] = {}
        for entry in self._absent:
            by_remedy.setdefault(self._node.remedy_for(entry), []).append(str(entry))
        for remedy in sorted(by_remedy, key=lambda remedy: (DEAF not in remedy, not remedy)):
            yield f"lacks {', '.join(by_remedy[remedy])}{remedy}"

    def _read(self, transfer: Transfer, value: int | None) -> None:
        entry = transfer.entry
        if entry == objects.MODE_DISPLAY:
            return  # it follows what is written
        if value is not None:
            if fault := self._node.sdo.take(transfer, value):
                self.faults.append(fault)
        elif not transfer.optional:
            self.unknown.append(entry)

    def _write_faults(self, entry: Entry, value: int, item: Item) -> Iterator[str]:
        if item.writable is False:
            yield f"has {entry} only for reading{self._node.remedy_for(entry)}"
        yield from _size_faults(entry, item)
        if entry in _BY_UNITS:
            return
        if item.low is not None and value < item.low:
            yield f"takes at least {item.low} in {entry}, not {value}"
        if item.high is not None and value > item.high:
            yield f"takes at most {item.high} in {entry}, not {value}"


def _size_faults(entry: Entry, item: Item) -> Iterator[str]:
    if item.size not in (None, entry.size):
        found = f"{8 * item.size} bits" if item.size else "no such number"
        yield f"has {found} in {entry}, where {8 * entry.size} bits are needed"


def _pdo_faults(node: Node, lookup: Lookup) -> Iterator[str]:
    for sort, wanted in (("RPDO", node.rpdos), ("TPDO", node.tpdos)):
        there = [one for one in wanted if lookup(pdo.cob_id_entry(one.parameters))]
        if len(there) < len(wanted):
            yield f"has {len(there)} of the {len(wanted)} {sort}s that are needed"
        for one in there:
            places = [pdo.mapping_entry(one.parameters, n) for n in range(len(one.entries) + 1)]
            settings = [pdo.cob_id_entry(one.parameters), pdo.type_entry(one.parameters), *places]
            if fixed := [e for e in settings if not (item := lookup(e)) or item.writable is False]:
                yield f"cannot have its {sort} remapped: {fixed[0]} is absent or read-only"
        for entry in (entry for one in wanted for entry in one.entries):
            if (item := lookup(entry)) is None:
                yield f"lacks {entry}"
                continue
            yield from _size_faults(entry, item)
            if item.mappable is False or (sort == "RPDO" and item.writable is False):
                yield f"cannot map {entry} into a PDO"
