"""A simulated drive's entries: those of a maxon EPOS4, or of its own file."""

import math

from runtime.devices.settings import DriveSettings
from runtime.fieldbus import objects as o
from runtime.fieldbus import pdo, units
from runtime.fieldbus.modes import MODES
from runtime.twin import mapping
from runtime.twin.dictionary import Dictionary
from runtime.twin.servo_loop import Motor

OF_OTHER_MAKERS = (o.ACTUAL_CURRENT, o.INTERPOLATION_DATA, o.BARE_INTERPOLATION_DATA)

_NOMINAL_MA = 5000
_HOMING, _STANDARD_MODES = 0x20, 0x3EF
_EPOS4_MODES, _PROFILE_MODES = 0x3A5, 0x25


def add_epos4(dictionary: Dictionary, settings: DriveSettings, motor: Motor) -> None:
    """Where the plant file needs another mode or other units, it is a drive that has those."""
    add, cyclic = dictionary.add, MODES[settings.mode].cyclic
    for entry in (o.CONTROLWORD, o.MODE, o.TARGET_POSITION, o.TARGET_VELOCITY):
        add(entry, writable=True, mappable=True)
    add(o.PROFILE_VELOCITY, 1000, writable=True, mappable=True)
    for entry in (o.STATUSWORD, o.MODE_DISPLAY, o.ACTUAL_POSITION, o.ACTUAL_VELOCITY):
        add(entry, mappable=True)
    for entry in (o.ACTUAL_TORQUE, o.ERROR_CODE, o.PROBE_STATUS, o.PROBE_POSITION):
        add(entry, mappable=True)
    add(o.PROBE_FUNCTION, writable=True)
    add(o.ERROR_BEHAVIOUR, 0, writable=True, allowed=range(3))
    add(o.CONNECTION_LOST_OPTION, 3, writable=True, allowed=(2, 3))
    add(o.QUICK_STOP_OPTION, 6, writable=True, allowed=(6,))
    for entry in (o.PROFILE_ACCELERATION, o.PROFILE_DECELERATION, o.QUICK_STOP_DECELERATION):
        add(entry, 10_000, writable=True, allowed=range(1, 1 << 32))
    add(o.FOLLOWING_WINDOW, 2000, writable=True)
    add(o.SUPPORTED_MODES, _EPOS4_MODES if cyclic else _PROFILE_MODES)
    if cyclic:
        add(o.TORQUE_OFFSET, writable=True, mappable=True)
        add(o.INTERPOLATION_PERIOD, 0, writable=True, allowed=range(101))
        add(o.INTERPOLATION_EXPONENT, -3)
    if settings.mode == "ip":
        add(o.INTERPOLATION_DATA, writable=True, mappable=True)
        add(o.SUPPORTED_MODES, _PROFILE_MODES | _bit(MODES["ip"].number))
    add(o.MAXON_NOMINAL_CURRENT, _NOMINAL_MA, writable=True, allowed=range(1, 1 << 32))
    add(o.MAXON_CURRENT_LIMIT, _peak_ma(motor), writable=True)
    add(o.RATED_TORQUE, writable=True)
    add(o.MAXON_COUNTS_PER_TURN, motor.counts_per_turn)
    add(o.POSITION_UNIT, 0x00B5_0000)
    if not settings.velocity_unit:
        add(o.VELOCITY_UNIT, 0x00B4_4700)
    if not settings.acceleration_unit:
        add(o.ACCELERATION_UNIT, 0x00C0_0300)
    targets = [[o.MODE], [o.TARGET_POSITION], [o.TARGET_VELOCITY]]
    actuals = [[o.MODE_DISPLAY], [o.ACTUAL_POSITION], [o.ACTUAL_VELOCITY]]
    rpdos = [[o.CONTROLWORD, *rest] for rest in ([], *targets)]
    tpdos = [[o.STATUSWORD, *rest] for rest in ([], *actuals)]
    mapping.add_pdos(dictionary, settings.node, pdo.RPDO_PARAMETERS, rpdos, on=4)
    mapping.add_pdos(dictionary, settings.node, pdo.TPDO_PARAMETERS, tpdos, on=1)


def commission(dictionary: Dictionary, motor: Motor) -> None:
    """Give it its motor's data where its file has none, as a user would with the maker's tool."""
    vendor, fill = dictionary.get(o.VENDOR), dictionary.fill
    fill(o.RATED_TORQUE, round(motor.rated_torque_nm / units.rated_torque_unit_nm(vendor)))
    fill(o.RATED_CURRENT, _NOMINAL_MA)
    if vendor == o.MAXON:
        fill(o.MAXON_COUNTS_PER_TURN, motor.counts_per_turn)
    if not any(dictionary.get(entry) > 1 for entry in (*units.GEAR, *units.FACTOR)):
        turns = dictionary.get(o.ENCODER_MOTOR_TURNS) or 1
        fill(o.ENCODER_INCREMENTS, motor.counts_per_turn * turns)
    fill(o.SUPPORTED_MODES, modes_of(dictionary))


def modes_of(dictionary: Dictionary) -> int:
    """A drive that does not tell its modes has those for which it has the entries."""
    possible = (_bit(m.number) for m in MODES.values() if m.can_run_on(dictionary.__contains__))
    return dictionary.get(o.SUPPORTED_MODES) & _STANDARD_MODES or _HOMING | sum(possible)


def _bit(mode_number: int) -> int:
    return 1 << mode_number - 1


def _peak_ma(motor: Motor) -> int:
    return math.ceil(motor.peak_torque_nm / motor.rated_torque_nm * _NOMINAL_MA)
