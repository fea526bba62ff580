"""The modes in which mekik runs a CiA 402 drive: what each sets up, and sends in a cycle."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar

from runtime.base.clamp import clamp
from runtime.base.state import Stateful
from runtime.devices.drive import Drive, SetPoints
from runtime.devices.settings import ModeName
from runtime.fieldbus import objects as o
from runtime.fieldbus.dialogue import Dialogue, Talk
from runtime.fieldbus.frames import wrap
from runtime.fieldbus.mapping import Wanted
from runtime.fieldbus.objects import Entry
from runtime.fieldbus.pdo import Values
from runtime.fieldbus.units import DriveUnits, power_of_ten

_NAMES = {1: "pp", 2: "vl", 3: "pv", 4: "tq", 6: "hm", 7: "ip", 8: "csp", 9: "csv", 10: "cst"}
_NEW_SET_POINT = _INTERPOLATE = 0x10
_AT_ONCE = 0x20
_TAKEN = 0x1000
_LINEAR, _MILLISECONDS, _LONGEST_PERIOD = 0, -3, 255

_CONTROL = Wanted((o.CONTROLWORD,))
_TORQUE = Wanted((o.TORQUE_OFFSET,), optional=True)


def names_in(supported: int) -> list[str]:
    """Return the modes that a value of 0x6502 stands for."""
    return [name for number, name in _NAMES.items() if supported >> (number - 1) & 1]


class Mode(Stateful, ABC, version=1):
    number: ClassVar[int]
    takes: ClassVar[SetPoints]
    outputs: ClassVar[tuple[Wanted, ...]]
    cyclic: ClassVar[bool] = True
    """Otherwise the drive makes its own ramps."""
    speed_entry: ClassVar[Entry | None] = None
    """Where it is sent a speed, if it is."""
    target_every_cycles: ClassVar[int] = 1

    units: DriveUnits

    def __init__(self, drive: Drive) -> None:
        self.units = DriveUnits()
        self._drive = drive
        self._sign = -1 if drive.settings.reversed else 1

    @classmethod
    def prepare(cls, talk: Dialogue, cycle_s: float) -> Talk[None]:
        """Tell a drive in a cyclic mode how long a cycle is, as a number and a power of ten."""
        if not cls.cyclic or not (yield from talk.has(o.INTERPOLATION_PERIOD)):
            return
        problem = yield from talk.set(o.INTERPOLATION_EXPONENT, _MILLISECONDS)
        exponent = (yield from talk.read(o.INTERPOLATION_EXPONENT)) if problem else None
        period = cycle_s / power_of_ten(_MILLISECONDS if exponent is None else exponent)
        if abs(period - round(period)) > 1e-6 or not 1 <= round(period) <= _LONGEST_PERIOD:
            held = f"holds {exponent} in {o.INTERPOLATION_EXPONENT}"
            talk.lack(f"{held}, so it cannot count a cycle of {1000 * cycle_s:g} ms")
        else:
            yield from talk.need(o.INTERPOLATION_PERIOD, round(period))

    @classmethod
    def can_run_on(cls, has: Callable[[Entry], object]) -> bool:
        """Return whether a drive has the entries that this mode sends."""
        needed = (w for w in cls.outputs if not w.optional or cls.speed_entry in w.choices)
        return all(any(map(has, wanted.choices)) for wanted in needed)

    @abstractmethod
    def values(self, control: int, status: int, following: bool) -> Values:
        """Return one for each of `outputs`."""

    def _position(self) -> int:
        return wrap(self._sign * self._drive.target_counts)

    def _speed(self) -> int:
        return round(self._sign * self._drive.target_counts_s / self.units.velocity_counts_s)

    def _torque(self) -> int:
        if not (unit_nm := self.units.offset_nm):
            return 0
        return clamp(round(self._sign * self._drive.feedforward_nm / unit_nm), -32767, 32767)


class CyclicPosition(Mode, version=1):
    number, takes = 8, "positions"
    outputs = _CONTROL, Wanted((o.TARGET_POSITION,)), _TORQUE

    def values(self, control: int, status: int, following: bool) -> Values:
        return control, self._position(), self._torque()


class InterpolatedPosition(Mode, version=1):
    """The older way to send a position in each cycle. It has no feed-forward."""

    number, takes = 7, "positions"
    outputs = _CONTROL, Wanted((o.INTERPOLATION_DATA, o.BARE_INTERPOLATION_DATA))

    @classmethod
    def prepare(cls, talk: Dialogue, cycle_s: float) -> Talk[None]:
        yield from super().prepare(talk, cycle_s)
        yield from talk.need_if_there(o.INTERPOLATION_SUB_MODE, _LINEAR)
        for access in (0, 1):  # empty the buffer, and open it
            yield from talk.write(o.INTERPOLATION_BUFFER, access)

    def values(self, control: int, status: int, following: bool) -> Values:
        return control | _INTERPOLATE * following, self._position()


class CyclicVelocity(Mode, version=1):
    number, takes, speed_entry = 9, "speeds", o.TARGET_VELOCITY
    outputs = _CONTROL, Wanted((o.TARGET_VELOCITY,)), _TORQUE

    def values(self, control: int, status: int, following: bool) -> Values:
        return control, self._speed(), self._torque()


class ProfileVelocity(Mode, version=1):
    """In a profile mode the controlword comes last, since writing it makes the targets count."""

    number, takes, speed_entry, cyclic = 3, "speeds", o.TARGET_VELOCITY, False
    outputs = Wanted((o.TARGET_VELOCITY,), optional=True), _CONTROL  # else it goes by SDO

    def values(self, control: int, status: int, following: bool) -> Values:
        return self._speed(), control


class ProfilePosition(Mode, version=1):
    """Hands the drive one set-point after another, each replacing the last."""

    number, takes, speed_entry, cyclic = 1, "targets", o.PROFILE_VELOCITY, False
    outputs = Wanted((o.TARGET_POSITION,)), Wanted((o.PROFILE_VELOCITY,)), _CONTROL
    target_every_cycles = 4  # the bit goes up, is acknowledged, and goes down; each way takes two

    _set_point: tuple[int, int] = (
        0,
        1,
    )  # a target and a speed, which stay while the drive takes them
    _offered: bool = False

    def __init__(self, drive: Drive) -> None:
        super().__init__(drive)

    def values(self, control: int, status: int, following: bool) -> Values:
        set_point = self._position(), max(1, abs(self._speed()))
        if not following:
            self._set_point, self._offered = set_point, False
            return *set_point, control
        if status & _TAKEN:
            self._offered = False
        elif not self._offered and set_point != self._set_point:
            self._set_point, self._offered = set_point, True
        return *self._set_point, control | _AT_ONCE | _NEW_SET_POINT * self._offered


MODES: dict[ModeName, type[Mode]] = {
    "csp": CyclicPosition,
    "ip": InterpolatedPosition,
    "csv": CyclicVelocity,
    "pv": ProfileVelocity,
    "pp": ProfilePosition,
}
