"""A node's values on their way between the device's PDOs and the cycle."""

from collections.abc import Callable
from functools import partial

from runtime.base.state import Stateful
from runtime.fieldbus import pdo
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.pdo import Values
from runtime.fieldbus.set_up import SetUp


class Image(Stateful, version=1):
    derived = ("_outgoing", "_incoming", "_all")

    set_up: SetUp
    """Until the device has been set up, it is what its file promises."""
    mapped: bool = False
    """The device holds these PDOs, as far as is known."""
    inputs: list[int]
    frames: int = 0
    """The TPDOs that have come in this cycle."""
    between_windows: bool = False
    """The last complete feedback came before its cycle's SYNC, and so answers an older one."""
    _arrived: int = 0
    _before_sync: int = 0  # a bit for each TPDO

    def __init__(self, inputs: int, expected: SetUp) -> None:
        self.set_up = _pdos_of(expected)
        self.inputs = [0] * inputs
        self.rebuild()

    def rebuild(self) -> None:
        rpdos, tpdos = self.set_up.rpdos, self.set_up.tpdos
        self._outgoing = [
            (p.cob_id, pdo.packing(p.format).pack, pdo.picker(p.places), p.constants) for p in rpdos
        ]
        self._incoming = [(pdo.packing(p.format), p.places, _run_of(p.places)) for p in tpdos]
        self._all = (1 << len(tpdos)) - 1

    def map(self, set_up: SetUp) -> None:
        self.set_up, self.mapped = _pdos_of(set_up), True
        self.frames = self._arrived = self._before_sync = 0
        self.rebuild()

    def handlers(self) -> dict[int, Callable[[bytes], None]]:
        return {p.cob_id: partial(self._on_pdo, n) for n, p in enumerate(self.set_up.tpdos)}

    def on_sync_sent(self) -> None:
        self._before_sync = self._arrived

    def complete(self) -> bool:
        """Return whether every TPDO has come since this was last true."""
        if self._arrived != self._all:
            return False
        self.between_windows = self._before_sync != 0
        self._arrived = self._before_sync = 0
        return True

    def pack(self, outputs: Values, out: list[Frame]) -> None:
        for cob_id, pack, pick, constants in self._outgoing:
            out.append((cob_id, pack(*pick(outputs + constants))))

    def _on_pdo(self, number: int, data: bytes) -> None:
        packing, places, run = self._incoming[number]
        if self.mapped and len(data) >= packing.size:  # some devices pad theirs to eight bytes
            self.frames += 1
            self._arrived |= 1 << number
            if self._before_sync:
                self._before_sync &= ~(1 << number)
            if run:
                self.inputs[run] = packing.unpack_from(data)
            else:
                for place, value in zip(places, packing.unpack_from(data), strict=True):
                    self.inputs[place] = value


def _pdos_of(set_up: SetUp) -> SetUp:
    """The rest is needed only once, and so is no state."""
    return SetUp(set_up.rpdos, set_up.tpdos, set_up.sign)


def _run_of(places: tuple[int, ...]) -> slice | None:
    """Most PDOs carry neighbouring values, which are quicker to store at once."""
    run = range(places[0], places[0] + len(places))
    return slice(run.start, run.stop) if places == tuple(run) else None
