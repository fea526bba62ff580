"""Giving a simulated device the entries of its maker's file, and no others."""

from collections.abc import Iterable

from runtime.fieldbus import frames, pdo
from runtime.fieldbus.eds import DeviceFile, Item
from runtime.fieldbus.objects import Entry
from runtime.twin.dictionary import Dictionary

_ON_EVENT = 255


def load(dictionary: Dictionary, file: DeviceFile, node_id: int, more: Iterable[Entry]) -> None:
    """A value that the file does not give is 0.

    What the device has had so far, and `more`, tell which entries have a sign.
    """
    usual = {key: item.entry for key, item in dictionary.objects.items()}
    usual |= {entry.key: entry for entry in more}
    dictionary.objects.clear()
    for entry, item in file.entries():
        if item.size == 0:
            continue  # text
        if known := usual.get(entry.key):
            entry = known.resized(item.size or known.size)
        low = -(1 << 32) if item.low is None else item.low
        high = 1 << 32 if item.high is None else item.high
        dictionary.add(
            entry,
            _value(entry, item, node_id),
            writable=item.writable is not False,
            readable=item.readable,
            mappable=item.mappable is not False and not pdo.is_set_up(entry),
            allowed=range(low, high + 1),
        )


def _value(entry: Entry, item: Item, node_id: int) -> int:
    if item.value is not None:
        return item.value
    if not pdo.is_set_up(entry) or entry.index & pdo.MAPPING_OFFSET:
        return 0
    if entry.sub == 1:
        standard = entry.index & 0xFF < pdo.STANDARD_PDOS
        return pdo.standard_id(entry.index, node_id) if standard else frames.PDO_OFF
    return _ON_EVENT if entry.sub == 2 else 0
