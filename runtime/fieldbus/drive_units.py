"""The units in which a CiA 402 drive counts, as the drive itself reports them."""

from runtime.fieldbus import objects
from runtime.fieldbus.node import Unsuitable
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.sdo import SdoClient
from runtime.state import Record

_TURN, _COUNT, _RPM = 0xB4, 0xB5, 0xC0
_SECONDS = {0x00: 1.0, 0x03: 1.0, 0x47: 60.0, 0x57: 1.0}  # none, second, minute, second²


class DriveUnits(Record, frozen=True):
    """The size of one of the drive's units."""

    torque_nm: float = 1.0
    velocity_counts_s: float = 1.0
    acceleration_counts_s2: float = 1.0


def ask(sdo: SdoClient) -> None:
    sdo.read(objects.RATED_TORQUE)
    for entry in (
        objects.POSITION_UNIT,
        objects.VELOCITY_UNIT,
        objects.ACCELERATION_UNIT,
        objects.ENCODER_INCREMENTS,
        objects.ENCODER_MOTOR_TURNS,
        objects.MAXON_COUNTS_PER_TURN,
    ):
        sdo.read(entry, optional=True)


def work_out(sdo: SdoClient, counts_per_turn: int) -> DriveUnits:
    """Return the units from the answers to `ask`, after checking the plant file against them."""
    maxon = sdo.value(objects.VENDOR) == objects.MAXON
    if maxon:
        found: float | None = sdo.value(objects.MAXON_COUNTS_PER_TURN)
    else:
        increments = sdo.value(objects.ENCODER_INCREMENTS)
        found = increments and increments / (sdo.value(objects.ENCODER_MOTOR_TURNS) or 1)
    if found and found != counts_per_turn:
        raise Unsuitable(f"has {found:g} counts a turn, but the plant file says {counts_per_turn}")
    if _size_in_counts(sdo, objects.POSITION_UNIT, counts_per_turn) != 1:
        raise Unsuitable(f"must have encoder counts in {objects.POSITION_UNIT}")
    rated = sdo.value(objects.RATED_TORQUE)
    if not rated:
        raise Unsuitable(f"has no motor data: {objects.RATED_TORQUE} is 0")
    rated_nm = rated * (1e-6 if maxon else 1e-3)
    return DriveUnits(
        rated_nm / 1000,
        _size_in_counts(sdo, objects.VELOCITY_UNIT, counts_per_turn),
        _size_in_counts(sdo, objects.ACCELERATION_UNIT, counts_per_turn),
    )


def _size_in_counts(sdo: SdoClient, entry: Entry, counts_per_turn: int) -> float:
    """Decode a unit: a power of ten, a numerator and a denominator. Without one it is counts."""
    word = sdo.value(entry)
    if not word:
        return 1.0
    _, per, unit, exponent = word.to_bytes(4, "little")
    counts = {_TURN: counts_per_turn, _COUNT: 1, _RPM: counts_per_turn / 60}.get(unit)
    if counts is None or per not in _SECONDS:
        raise Unsuitable(f"has the unknown unit 0x{word:08X} in {entry}")
    return counts / _SECONDS[per] * 10.0 ** (exponent - 256 if exponent > 127 else exponent)
