"""Carrying a dialogue out on paper, against a description of the device. Nothing is written.

`check` and `scan` go through the very set-up that a start does, so they cannot drift from it.
"""

from runtime.fieldbus import objects, pdo, sdo
from runtime.fieldbus.dialogue import Pause, ResultT, Talk
from runtime.fieldbus.eds import Item, Lookup
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import Reply


def anything(entry: Entry) -> Item:
    """Describe a device of which nothing is known, and so nothing bad."""
    return Item()


def on_paper(talk: Talk[ResultT], lookup: Lookup) -> ResultT:
    paper = _Paper(lookup)
    try:
        step = next(talk)
        while True:
            reply = Reply() if isinstance(step, Pause) else paper.answer(step.entry, step.write)
            step = talk.send(reply)
    except StopIteration as end:
        result: ResultT = end.value
        return result


class _Paper:
    def __init__(self, lookup: Lookup) -> None:
        self._lookup = lookup
        self._written: dict[int, int] = {}

    def answer(self, entry: Entry, value: int | None) -> Reply:
        if (item := self._lookup(entry)) is None:
            return Reply(abort=sdo.NO_SUCH_OBJECT)
        if value is None:
            key = objects.MODE.key if entry == objects.MODE_DISPLAY else entry.key
            found = self._written.get(key, item.value)
            return Reply(found, item.size or 0) if item.readable else Reply(abort=sdo.WRITE_ONLY)
        reply = _judge_write(entry, value, item)
        if not reply.abort and pdo.is_mapping(entry) and not self._can_map(entry, value):
            reply = Reply(abort=sdo.NOT_MAPPABLE)
        if not reply.abort:
            self._written[entry.key] = value
        return reply

    def _can_map(self, place: Entry, word: int) -> bool:
        item = self._lookup(Entry(word >> 16, word >> 8 & 0xFF, "I", ""))
        if item is None or item.mappable is False or item.size not in (None, (word & 0xFF) / 8):
            return False
        return item.writable is not False if place.index < pdo.TPDO_PARAMETERS else item.readable


def _judge_write(entry: Entry, value: int, item: Item) -> Reply:
    if item.writable is False:
        return Reply(abort=sdo.READ_ONLY)
    if item.size not in (None, entry.size):
        found = f"{8 * item.size} bits" if item.size else "no such number"
        reason = f"has {found} in {entry}, where {8 * entry.size} bits are needed"
        return Reply(abort=sdo.WRONG_SIZE, reason=reason)
    if item.low is not None and value < item.low:
        reason = f"takes at least {item.low} in {entry}, not {value}"
    elif item.high is not None and value > item.high:
        reason = f"takes at most {item.high} in {entry}, not {value}"
    else:
        return Reply()
    return Reply(abort=sdo.OUT_OF_RANGE, reason=reason)
