"""The modes in which mekik runs a CiA 402 drive, and what each sends in a cycle."""

from dataclasses import dataclass
from typing import Literal

from runtime.fieldbus import objects
from runtime.fieldbus.objects import Entry
from runtime.state import Stateful

ModeName = Literal["csp", "csv", "pp", "pv"]

_NAMES = {1: "pp", 2: "vl", 3: "pv", 4: "tq", 6: "hm", 7: "ip", 8: "csp", 9: "csv", 10: "cst"}
_NEW_SET_POINT, _AT_ONCE = 0x10, 0x20


@dataclass(frozen=True)
class Mode:
    name: ModeName
    number: int
    cyclic: bool
    """Otherwise the drive makes its own ramps, and takes no torque feed-forward."""
    outputs: tuple[tuple[Entry, ...], ...]
    """In a profile mode the controlword comes last, since writing it makes the targets count."""


_CONTROL, _TORQUE = objects.CONTROLWORD, objects.TORQUE_OFFSET
MODES = {
    mode.name: mode
    for mode in (
        Mode("csp", 8, True, ((_CONTROL, objects.TARGET_POSITION, _TORQUE),)),
        Mode("csv", 9, True, ((_CONTROL, objects.TARGET_VELOCITY, _TORQUE),)),
        Mode("pp", 1, False, ((objects.TARGET_POSITION, objects.PROFILE_VELOCITY), (_CONTROL,))),
        Mode("pv", 3, False, ((objects.TARGET_VELOCITY, _CONTROL),)),
    )
}


def names_in(supported: int) -> list[str]:
    """Return the modes that a value of 0x6502 stands for."""
    return [name for number, name in _NAMES.items() if supported >> (number - 1) & 1]


class Handshake(Stateful):
    """Hands a drive in profile position one set-point after another, each replacing the last."""

    CYCLES = 4
    """The bit goes up, is acknowledged, and goes down, and each way takes two."""

    def __init__(self) -> None:
        self.set_point = 0, 1
        """A target and a speed, which stay while the drive takes them."""
        self._offered = False

    def rest_at(self, target: int) -> None:
        self.set_point, self._offered = (target, 1), False

    def offer(self, target: int, speed: int, *, acknowledged: bool) -> None:
        if acknowledged:
            self._offered = False
        elif not self._offered and (target, speed) != self.set_point:
            self.set_point, self._offered = (target, speed), True

    @property
    def control_bits(self) -> int:
        return _AT_ONCE | _NEW_SET_POINT * self._offered
