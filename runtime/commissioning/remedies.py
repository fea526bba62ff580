"""For each thing that a device lacks, the changes to a plant file that may help."""

import math
from collections.abc import Iterator, Mapping

from runtime.commissioning.draft import DATA_SHEET, Draft
from runtime.devices.settings import WAIVERS
from runtime.fieldbus import objects as o
from runtime.fieldbus import tables, units
from runtime.fieldbus.dialogue import Dialogue, Lack
from runtime.fieldbus.eds import Item
from runtime.fieldbus.objects import Entry

_PLACEHOLDERS: dict[str, tuple[object, str]] = {
    "velocity_unit": ("rpm", "or counts_s"),
    "acceleration_unit": ("rpm_s", "or turns_s2, counts_s2"),
    "rated_torque_counts": (1000, "what 0x6078 reads at rated torque"),
}
_TYPES = {"B": "u8", "b": "i8", "H": "u16", "h": "i16", "I": "u32", "i": "i32"}
_SDO_NOTE = f"{DATA_SHEET}: instead of the factory's values. Better set them with its own tool"
_IN_COUNTS = 0x00B5_0000
_ROOM = 1.06  # an encoder may have a twentieth fewer steps than the plant file needs


def remedies(draft: Draft, device: str, lack: Lack) -> Iterator[Draft]:
    """Yield drafts to try, the least intrusive first."""
    key, value = f"{device}.{lack.key}", lack.value or 1.0
    if lack.key in WAIVERS:
        yield draft.set(key, True, f"RISK: it {WAIVERS[lack.key]}")
    elif lack.key in _PLACEHOLDERS:
        placeholder, note = _PLACEHOLDERS[lack.key]
        yield draft.set(key, placeholder, f"{DATA_SHEET}: {note}")
    elif lack.key == "own_ramp_rpm_s":
        yield draft.set(
            key, round(value), f"{DATA_SHEET}: set the drive's own ramp to this or more"
        )
    elif lack.key == "counts_per_turn":
        yield from _other_counts(draft, device, value)
    elif lack.key == "steps":
        yield _scaled(draft, device, lack.key, _ROOM / value, "as fine as the encoder is")
    elif lack.limit:
        yield from _raised(draft, device, lack.limit, value)
        yield _scaled(draft, device, lack.key, value, f"the drive allows no more in {lack.limit}")


def _other_counts(draft: Draft, device: str, found: float) -> Iterator[Draft]:
    """Take the drive's counts. If the machine cannot use those, change its factor group."""
    key = f"{device}.counts_per_turn"
    if math.isclose(found, round(found)):
        items = (
            _item(draft, device, e) for e in (o.FEED, o.ENCODER_INCREMENTS, o.MAXON_COUNTS_PER_TURN)
        )
        exported = any(item and item.configured for item in items)
        note = "by its file" if exported else f"{DATA_SHEET}: this is the factory's setting"
        file, alike = draft.device(device).eds_file, draft
        for other, _, table in draft.plant.machines[draft.machine].devices():
            if table.eds_file == file:  # the two drives of a pair must count alike
                alike = alike.set(f"{other}.counts_per_turn", round(found), note)
        yield draft.set(key, round(found), note)
        yield alike
    plain = {
        **dict.fromkeys((*units.GEAR, *units.FACTOR, *units.FEED), 1),
        o.POSITION_UNIT: _IN_COUNTS,
    }
    counts = draft.get(key)
    yield _with_sdo(draft, device, plain | {o.FEED: counts})
    yield _with_sdo(draft, device, plain)
    encoder = {o.ENCODER_INCREMENTS: counts, o.ENCODER_MOTOR_TURNS: 1}
    yield _with_sdo(draft, device, plain | encoder)
    if (item := _item(draft, device, o.ENCODER_INCREMENTS)) and item.value:
        yield _with_sdo(draft, device, plain).set(key, item.value, f"{DATA_SHEET}: its encoder's")


def _raised(draft: Draft, device: str, entry: Entry, share: float) -> Iterator[Draft]:
    """A factory's limit knows nothing of the motor. One that somebody has set is respected."""
    item = _item(draft, device, entry)
    untouched = all(setting.index != entry.index for setting in draft.device(device).sdo)
    if item and item.value and not item.configured and untouched and entry in o.LIMITS:
        highest = Dialogue(tables.file_of(draft.device(device))).highest(entry)
        value = min(math.ceil(item.value / share), highest)
        yield _with_sdo(draft, device, {entry: value})


def _scaled(draft: Draft, device: str, what: str, factor: float, note: str) -> Draft:
    scaled = draft
    for key in draft.device(device).keys_for.get(what, ()):
        value = draft.get(key) * factor
        digit = 10.0 ** (math.floor(math.log10(value)) - 2)
        scaled = scaled.set(key, float(f"{math.floor(value / digit + 1e-6) * digit:.3g}"), note)
    return scaled


def _with_sdo(draft: Draft, device: str, values: Mapping[Entry, int]) -> Draft:
    """Leave out what cannot be written, or need not be."""
    rows = {(s.index, s.sub): s.model_dump() | {"value": s.word} for s in draft.device(device).sdo}
    for entry, value in values.items():
        item = _item(draft, device, entry)
        if item and item.writable is not False and item.value != value:
            sort = _TYPES.get(item.code or entry.code, "u32")
            row = {"index": entry.index, "sub": entry.sub, "type": sort, "value": value}
            rows[entry.index, entry.sub] = row
    return draft.set(f"{device}.sdo", [*rows.values()], _SDO_NOTE)


def _item(draft: Draft, device: str, entry: Entry) -> Item | None:
    file = tables.file_of(draft.device(device))
    return file.item(entry) if file else None
