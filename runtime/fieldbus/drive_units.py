"""The units in which a CiA 402 drive counts, as the drive itself reports them."""

import math
from collections.abc import Iterator

from runtime.fieldbus import objects
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import SdoClient
from runtime.fieldbus.settings import DriveSettings
from runtime.state import Record

_TURN, _COUNT, _RPM = 0xB4, 0xB5, 0xC0
_SECONDS = {0x00: 1.0, 0x03: 1.0, 0x47: 60.0, 0x57: 1.0}  # none, second, minute, second²
_NAMED: dict[str | None, int] = {"rpm": 0xB4_4700, "rpm_s": 0xC0_0300, "turns_s2": 0xB4_5700}
_UNITS = objects.POSITION_UNIT, objects.VELOCITY_UNIT, objects.ACCELERATION_UNIT


class DriveUnits(Record, frozen=True):
    """The size of one of the drive's units."""

    torque_nm: float = 1.0
    velocity_counts_s: float = 1.0
    acceleration_counts_s2: float = 1.0

    @property
    def rated_nm(self) -> float:
        return 1000 * self.torque_nm


def ask(sdo: SdoClient, settings: DriveSettings) -> None:
    sdo.read(objects.RATED_TORQUE)
    for entry in (
        *_UNITS,
        objects.ENCODER_INCREMENTS,
        objects.ENCODER_MOTOR_TURNS,
        objects.MAXON_COUNTS_PER_TURN,
    ):
        sdo.read(entry, optional=entry not in _needed(settings))


def remedy_for(entry: Entry | None) -> str:
    """A guess could be wrong by the counts of a turn, in the ramp of a quick stop too."""
    return ". Give velocity_unit and acceleration_unit, from its manual" * (entry in _UNITS)


def objections(sdo: SdoClient, settings: DriveSettings) -> Iterator[str]:
    """Judge the answers to `ask`, and the plant file against them."""
    counts_per_turn = settings.counts_per_turn
    if sdo.value(objects.VENDOR) == objects.MAXON:
        found: float | None = sdo.value(objects.MAXON_COUNTS_PER_TURN)
    else:
        increments = sdo.value(objects.ENCODER_INCREMENTS)
        found = increments and increments / (sdo.value(objects.ENCODER_MOTOR_TURNS) or 1)
    if found and found != counts_per_turn:
        yield f"has {found:g} counts a turn, but counts_per_turn is {counts_per_turn}"
    for entry in _UNITS:
        if (size := _size_in_counts(sdo, entry, settings)) is None:
            yield f"has the unknown unit 0x{sdo.value(entry):08X} in {entry}"
        elif entry == objects.POSITION_UNIT and size != 1:
            yield f"must have encoder counts in {entry}"
        elif (name := _given(settings).get(entry)) and not math.isclose(
            size, _decode(_NAMED.get(name), counts_per_turn) or 0
        ):
            yield f'tells another unit in {entry} than the plant file\'s "{name}". Remove that key'
        elif entry in _needed(settings) and sdo.value(entry) == 0:
            yield f"has no unit in {entry}{remedy_for(entry)}"
    if sdo.value(objects.RATED_TORQUE) == 0:
        yield f"has no motor data: {objects.RATED_TORQUE} is 0"


def work_out(sdo: SdoClient, settings: DriveSettings) -> DriveUnits:
    maxon = sdo.value(objects.VENDOR) == objects.MAXON
    rated_nm = (sdo.value(objects.RATED_TORQUE) or 1) * (1e-6 if maxon else 1e-3)
    return DriveUnits(
        rated_nm / 1000,
        _size_in_counts(sdo, objects.VELOCITY_UNIT, settings) or 1.0,
        _size_in_counts(sdo, objects.ACCELERATION_UNIT, settings) or 1.0,
    )


def _given(settings: DriveSettings) -> dict[Entry, str | None]:
    return {
        objects.VELOCITY_UNIT: settings.velocity_unit,
        objects.ACCELERATION_UNIT: settings.acceleration_unit,
    }


def _needed(settings: DriveSettings) -> list[Entry]:
    """Return the units that the drive itself must tell."""
    unused = objects.VELOCITY_UNIT if settings.mode == "csp" else None
    return [entry for entry, name in _given(settings).items() if not name and entry != unused]


def _size_in_counts(sdo: SdoClient, entry: Entry, settings: DriveSettings) -> float | None:
    word = sdo.value(entry) or _NAMED.get(_given(settings).get(entry))
    return _decode(word, settings.counts_per_turn)


def _decode(word: int | None, counts_per_turn: int) -> float | None:
    """A unit is a power of ten, a numerator and a denominator. Without one it is counts."""
    if not word:
        return 1.0
    _, per, unit, exponent = word.to_bytes(4, "little")
    counts = {_TURN: counts_per_turn, _COUNT: 1, _RPM: counts_per_turn / 60}.get(unit)
    if counts is None or per not in _SECONDS:
        return None
    return counts / _SECONDS[per] * 10.0 ** (exponent - 256 if exponent > 127 else exponent)
