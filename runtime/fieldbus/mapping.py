"""Getting a node's inputs or outputs into the PDOs that its device has, whatever their rules.

PDOs that can be mapped are filled first, an entry at a time, so that the device itself tells what
it takes. What is left is looked for in those that are fixed, and last in those beyond the fourth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from runtime.fieldbus import frames, pdo
from runtime.fieldbus.dialogue import Dialogue, Talk
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.pdo import Pdo

_EVERY_SYNC = 1
_BYTES = _MOST_ENTRIES = 8
_MOST_UNLISTED_PDOS = 16
_EXTENDED = 1 << 29
_FIRST_REAL_INDEX = 0x1000  # lower ones stand for gaps


@dataclass(frozen=True)
class Wanted:
    """One value for each cycle."""

    choices: tuple[Entry, ...]
    """The entries that can give or take it, the best first."""
    optional: bool = False


@dataclass(frozen=True)
class Layout:
    pdos: tuple[Pdo, ...]
    chosen: dict[int, Entry]
    """By its place among the wanted values, the entry that carries each."""


@dataclass(frozen=True)
class _Slot:
    """One of the device's PDOs, as it was found."""

    parameters: int
    cob_id: int
    """With its flags, as it is to be used."""
    count: int | None


def map_inputs(talk: Dialogue, node_id: int, wanted: Sequence[Wanted]) -> Talk[Layout]:
    return _Mapper(talk, node_id, pdo.TPDO_PARAMETERS, wanted, keep=False).run()


def map_outputs(
    talk: Dialogue, node_id: int, wanted: Sequence[Wanted], *, keep: bool
) -> Talk[Layout]:
    """The other entries of a fixed PDO are sent the value that they hold if `keep`, or else 0."""
    return _Mapper(talk, node_id, pdo.RPDO_PARAMETERS, wanted, keep=keep).run()


class _Mapper:
    def __init__(
        self, talk: Dialogue, node_id: int, first: int, wanted: Sequence[Wanted], *, keep: bool
    ) -> None:
        self._talk = talk
        self._node_id = node_id
        self._first = first
        self._inputs = first == pdo.TPDO_PARAMETERS
        self._wanted = wanted
        self._keep = keep
        self._left: dict[int, list[Entry]] = {}
        self._chosen: dict[int, Entry] = {}
        self._pdos: list[Pdo] = []
        self._standard = range(first, first + pdo.STANDARD_PDOS)
        self._taken_ids: set[int] = set()

    def run(self) -> Talk[Layout]:
        yield from self._find_choices()
        fixed = []
        for parameters in self._standard:
            standard = pdo.standard_id(parameters, self._node_id)
            if (slot := (yield from self._switch_off(parameters, standard))) and self._left:
                filled = yield from self._fill(slot)
                fixed += [] if filled else [slot]
        further = yield from self._switch_off_further()
        yield from self._use_fixed(fixed)
        yield from self._use_further(further)
        for place, choices in self._left.items():
            if not self._wanted[place].optional:
                self._talk.lack(f"cannot map {choices[0]} into a PDO")
        return Layout(tuple(self._pdos), self._chosen)

    def _find_choices(self) -> Talk[None]:
        for place, wanted in enumerate(self._wanted):
            for entry in wanted.choices:
                if (yield from self._talk.has(entry)):
                    self._left.setdefault(place, []).extend(self._talk.forms_of(entry))
            if place not in self._left and not wanted.optional:
                self._talk.lack(f"lacks {wanted.choices[0]}")

    def _switch_off(self, parameters: int, standard: int) -> Talk[_Slot | None]:
        """Return the PDO if it can be used, with the identifier `standard` if it takes one."""
        talk, entry = self._talk, pdo.cob_id_entry(parameters)
        count = pdo.mapping_entry(parameters, 0)
        if not (reply := (yield from talk.look(entry))):
            return None
        cob_id = standard if reply.value is None else reply.value
        read_only = yield from talk.write(entry, cob_id | frames.PDO_OFF)
        if not read_only:
            # Some drives abort a write that changes the RTR bit, so it stays as it was read.
            cob_id = standard | cob_id & frames.PDO_NO_RTR
        counted = (yield from talk.look(count)) if self._left else None
        if read_only:  # then only an empty mapping silences it
            self._taken_ids.add(cob_id & 0x7FF)
            yield from talk.write(count, 0)
        if not counted or not cob_id & 0x7FF or cob_id & (frames.PDO_OFF | _EXTENDED):
            return None
        return _Slot(parameters, cob_id, counted.value)

    def _switch_off_further(self) -> Talk[list[int]]:
        """Return those beyond the fourth. Some makers switch them on with other nodes' identifiers.

        Only the device's file tells of those that follow a gap in the numbers.
        """
        talk, found, end = self._talk, [], self._first + _MOST_UNLISTED_PDOS
        for parameters in range(self._standard.stop, self._first + pdo.MAPPING_OFFSET):
            if parameters >= end and not (talk.file and talk.file.describes(parameters)):
                continue
            if not (reply := (yield from talk.look(entry := pdo.cob_id_entry(parameters)))):
                end = 0
                continue
            found.append(parameters)
            cob_id = frames.PDO_OFF if reply.value is None else reply.value
            is_on = not cob_id & frames.PDO_OFF
            if is_on and (yield from talk.write(entry, cob_id | frames.PDO_OFF)):
                self._taken_ids.add(cob_id & 0x7FF)
        return found

    def _use_further(self, further: list[int]) -> Talk[None]:
        """They have no identifiers of their own, so they get those that the first four leave."""
        for parameters in further:
            ids = {pdo.standard_id(one, self._node_id) for one in self._standard} - self._taken_ids
            if not (self._left and ids):
                return
            slot = yield from self._switch_off(parameters, min(ids))
            if slot and not (yield from self._fill(slot)):
                yield from self._use_fixed([slot])

    def _fill(self, slot: _Slot) -> Talk[bool]:
        """Map what fits. Return whether anything did."""
        talk, count = self._talk, pdo.mapping_entry(slot.parameters, 0)
        if (yield from talk.write(count, 0)) or not (yield from self._synchronise(slot)):
            return False
        mapped: dict[int, Entry] = {}
        for place, choices in self._left.items():
            room = _BYTES - sum(entry.size for entry in mapped.values())
            for entry in (entry for entry in choices if entry.size <= room):
                if (yield from self._append(slot, len(mapped) + 1, entry)):
                    mapped[place] = entry
                    break
        if mapped:
            yield from talk.need(count, len(mapped))
            layout = "".join(entry.code for entry in mapped.values())
            yield from self._switch_on(slot, Pdo(slot.cob_id & 0x7FF, f"<{layout}", (*mapped,)))
            self._place(mapped)
        return bool(mapped)

    def _append(self, slot: _Slot, sub: int, entry: Entry) -> Talk[bool]:
        """Some devices judge an entry when it is written, and others when it is counted."""
        talk, count = self._talk, pdo.mapping_entry(slot.parameters, 0)
        if (yield from talk.set(pdo.mapping_entry(slot.parameters, sub), entry.mapping)):
            return False
        refused = yield from talk.write(count, sub)
        yield from talk.write(count, 0)
        return not refused

    def _use_fixed(self, slots: list[_Slot]) -> Talk[None]:
        contents = {}
        for slot in slots if self._left else ():
            contents[slot] = yield from self._read_mapping(slot)
        while contents:
            slot = max(contents, key=lambda slot: len(self._found_in(contents[slot])))
            words = contents.pop(slot)
            found = self._found_in(words)
            if not found or not (yield from self._synchronise(slot)):
                continue
            if not (yield from self._talk.set(pdo.mapping_entry(slot.parameters, 0), len(words))):
                self._place(found)
                yield from self._switch_on(slot, (yield from self._describe(slot, words)))

    def _read_mapping(self, slot: _Slot) -> Talk[list[int]]:
        """Return nothing for a mapping that is not made of whole numbers of bytes."""
        words = []
        for sub in range(1, 1 + min(_MOST_ENTRIES if slot.count is None else slot.count, 64)):
            if reply := (yield from self._talk.look(pdo.mapping_entry(slot.parameters, sub))):
                words.append(reply.value or 0)
        sizes = range(0, 65, 8) if self._inputs else (0, 8, 16, 32)
        bits = [word & 0xFF for word in words]
        return words if all(size in sizes for size in bits) and sum(bits) <= 8 * _BYTES else []

    def _found_in(self, words: list[int]) -> dict[int, Entry]:
        return {
            place: entry
            for place, choices in self._left.items()
            for entry in reversed(choices)
            if entry.mapping in words
        }

    def _describe(self, slot: _Slot, words: list[int]) -> Talk[Pdo]:
        ours = {entry.mapping: place for place, entry in self._chosen.items()}
        layout, places, constants = "<", [], list[int]()
        for word in words:
            index, sub, size = word >> 16, word >> 8 & 0xFF, (word & 0xFF) // 8
            if word in ours:
                layout += self._chosen[ours[word]].code
                places.append(ours[word])
            elif self._inputs or index < _FIRST_REAL_INDEX or not size:
                layout += "x" * size
            else:
                entry = Entry(index, sub, "I", "in a fixed PDO").resized(size)
                layout += entry.code
                places.append(len(self._wanted) + len(constants))
                constants.append((yield from self._value_to_keep(entry)) % (1 << 8 * size))
        return Pdo(slot.cob_id & 0x7FF, layout, tuple(places), tuple(constants))

    def _value_to_keep(self, entry: Entry) -> Talk[int]:
        if not self._keep:
            return 0
        reply = yield from self._talk.look(entry)
        return self._talk.written.get(entry.key, (reply and reply.value) or 0)

    def _synchronise(self, slot: _Slot) -> Talk[bool]:
        """An RPDO that acts at once, and not at the next SYNC, will do."""
        problem = yield from self._talk.set(pdo.type_entry(slot.parameters), _EVERY_SYNC)
        if self._inputs and not problem:
            yield from self._talk.write(pdo.inhibit_entry(slot.parameters), 0)
        return not (self._inputs and problem)

    def _switch_on(self, slot: _Slot, made: Pdo) -> Talk[None]:
        self._pdos.append(made)
        self._taken_ids.add(made.cob_id)
        entry = pdo.cob_id_entry(slot.parameters)
        if entry.key in self._talk.written:
            yield from self._talk.need(entry, slot.cob_id)

    def _place(self, mapped: dict[int, Entry]) -> None:
        self._chosen |= mapped
        self._left = {place: left for place, left in self._left.items() if place not in mapped}
