"""The units in which a CiA 402 drive counts, by its factor group. A count is its position unit."""

import math
from collections.abc import Mapping

from runtime.base.state import Record
from runtime.devices.settings import DriveSettings
from runtime.fieldbus import objects as o
from runtime.fieldbus.objects import Entry

Told = Mapping[Entry, int | None]
"""The values of those entries that a drive has. None is unknown."""

ENCODER = o.ENCODER_INCREMENTS, o.ENCODER_MOTOR_TURNS
GEAR = o.GEAR_MOTOR_TURNS, o.GEAR_SHAFT_TURNS
FEED = o.FEED, o.FEED_SHAFT_TURNS
FACTOR = o.POSITION_NUMERATOR, o.POSITION_DIVISOR
ENTRIES = (
    *(o.VENDOR, o.MAXON_COUNTS_PER_TURN, *ENCODER, *GEAR, *FEED, *FACTOR),
    *(o.POSITION_UNIT, o.VELOCITY_UNIT, o.ACCELERATION_UNIT),
    *(o.VELOCITY_NOTATION, o.VELOCITY_DIMENSION, o.ACCELERATION_NOTATION, o.ACCELERATION_DIMENSION),
)

_COUNT, _METRE, _RPM = 0xB5, 0x01, 0xC0
_IN_TURNS = {0x10: 1 / math.tau, 0x41: 1 / 360, 0xB4: 1.0}  # radian, degree, revolution
_SECONDS = {0x00: 1.0, 0x03: 1.0, 0x47: 60.0, 0x57: 1.0}  # none, second, minute, second²
_OLD_DIMENSIONS = {0xA3: 1.0, 0xA4: 1 / 60}  # in turns a second; CiA 402 had them before 0x60A9
_OLD_ENTRIES = {
    o.VELOCITY_UNIT: (o.VELOCITY_DIMENSION, o.VELOCITY_NOTATION),
    o.ACCELERATION_UNIT: (o.ACCELERATION_DIMENSION, o.ACCELERATION_NOTATION),
}


class DriveUnits(Record, frozen=True):
    """The size of one of the drive's units. 0 is a unit that is not known."""

    velocity_counts_s: float = 0.0
    acceleration_counts_s2: float = 0.0
    offset_nm: float = 0.0
    """Of a torque that it is given."""
    reading_nm: float = 0.0
    """Of the torque or the current that it reports."""


class UnknownUnit(ValueError):
    """Its text completes a sentence that starts with the drive."""


def counts_per_turn(told: Told) -> tuple[float, Entry] | None:
    """Return the counts in a turn of the motor and the entry that decides them, if it tells."""
    gear = _ratio(told, GEAR) or 1.0
    if feed := _ratio(told, FEED):
        return feed / gear, o.FEED
    word = told.get(o.POSITION_UNIT) or _COUNT << 16
    unit, scale = word >> 16 & 0xFF, power_of_ten(word >> 24)
    if unit in _IN_TURNS:
        return 1 / (_IN_TURNS[unit] * scale * gear), o.POSITION_UNIT
    if unit not in (0, _COUNT):
        raise _unknown(o.POSITION_UNIT, word)
    increments, source = _ratio(told, ENCODER), o.ENCODER_INCREMENTS
    if told.get(o.VENDOR) == o.MAXON and (own := told.get(o.MAXON_COUNTS_PER_TURN)):
        increments, source = own, o.MAXON_COUNTS_PER_TURN
    if not increments:
        return None
    if factor := _ratio(told, FACTOR):
        return increments / factor, o.POSITION_NUMERATOR
    return increments / gear / scale, source if gear == 1 else o.GEAR_MOTOR_TURNS


def told_unit(told: Told, entry: Entry, per_turn: float) -> float | None:
    """Return the unit of velocity or of acceleration in counts and seconds, if the drive tells."""
    if not (word := told.get(entry)):
        dimension, notation = (told.get(old) or 0 for old in _OLD_ENTRIES[entry])
        if turns := _OLD_DIMENSIONS.get(dimension):
            _require_no_gear(told, _OLD_ENTRIES[entry][0])
        return turns and turns * per_turn * power_of_ten(notation)
    per, unit, position = word >> 8 & 0xFF, word >> 16 & 0xFF, told.get(o.POSITION_UNIT) or 0
    counts = {_COUNT: 1.0, _RPM: per_turn / 60} | {u: n * per_turn for u, n in _IN_TURNS.items()}
    if position >> 16 & 0xFF == _METRE:
        counts[_METRE] = 1 / power_of_ten(position >> 24)
    if unit not in counts or per not in _SECONDS:
        raise _unknown(entry, word)
    if unit not in (_COUNT, _METRE):
        _require_no_gear(told, entry)
    return counts[unit] / _SECONDS[per] * power_of_ten(word >> 24)


def given_unit(settings: DriveSettings, entry: Entry) -> float | None:
    """Return the same, if the plant file gives it."""
    name: str | None = settings.velocity_unit
    scale, turn = settings.velocity_scale, settings.counts_per_turn
    if entry == o.ACCELERATION_UNIT:
        name, scale = settings.acceleration_unit, settings.acceleration_scale
    return (
        scale * {"rpm": turn / 60, "rpm_s": turn / 60, "turns_s2": turn}.get(name, 1)
        if name
        else None
    )


def rated_torque_unit_nm(vendor: int | None) -> float:
    return 1e-6 if vendor == o.MAXON else 1e-3


def _unknown(entry: Entry, word: int) -> UnknownUnit:
    return UnknownUnit(f"has the unknown unit 0x{word:08X} in {entry}")


def _require_no_gear(told: Told, entry: Entry) -> None:
    """A guess could be wrong by the gear's ratio."""
    if gear := _ratio(told, GEAR):
        raise UnknownUnit(
            f"has a gear of {gear:g} in 0x6091, so a turn in {entry} may be the motor's or not"
        )


def _ratio(told: Told, entries: tuple[Entry, Entry]) -> float | None:
    """Makers leave a factor that they do not use at 1/1 or 0/0."""
    above, below = (told.get(entry) or 0 for entry in entries)
    return above / (below or 1) if above and above != (below or 1) else None


def power_of_ten(byte: int) -> float:
    return 10.0 ** ((byte + 128) % 256 - 128)
