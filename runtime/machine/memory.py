"""Keeps what a machine has learned with the hardware that it was learned on."""

import zlib
from collections.abc import Iterable
from typing import Any

from runtime.base.state import Stateful
from runtime.machine.mechanism import Mechanism
from runtime.machine.messages import Event, Learned

COUNTERS = "counters"
"""The identity under which a machine's own counters are kept, whatever its hardware."""

_NEW_COUNTERS: dict[str, Any] = {"operating_s": 0.0, "idle_s": 0.0, "operations": 0, "local": False}
_SAVE_EVERY_S = 3.0
_IDLE_STEP_S = 60.0  # so that a machine at rest does not keep the disk busy


class Memory(Stateful, version=1):
    """A machine's identity is its kind, its build and the serial numbers of its devices."""

    events: list[Event]
    _identity: str = ""
    _known: dict[str, dict[str, Any]]
    _ages_s: dict[str, float]
    operating_s: float
    """How long it has been busy, in all its life."""
    operations: int
    """How often it has become busy."""
    local: bool
    """It was put under local control, which a restart must not undo."""
    _idle_s: float
    _since_save_s: float

    def __init__(
        self, machine: str, kind: str, mechanism: Mechanism, stored: Iterable[Learned]
    ) -> None:
        self.events = []
        self._machine = machine
        self._kind = kind
        self._mechanism = mechanism
        self._untaught = mechanism.export_learned()
        own = [learned for learned in stored if learned.machine == machine]
        self._known = {item.identity: item.values for item in own}
        self._ages_s = {item.identity: item.age_s for item in own}
        kept = self._known[COUNTERS] = _NEW_COUNTERS | self._known.get(COUNTERS, {})
        self.operating_s = kept["operating_s"]
        self.operations = kept["operations"]
        self.local = kept["local"]
        self._idle_s = kept["idle_s"]
        # Each machine has its own moment, so that no cycle has to save them all.
        self._since_save_s = zlib.crc32(machine.encode()) / 2**32 * _SAVE_EVERY_S

    @property
    def recognised(self) -> bool:
        return bool(self._identity)

    @property
    def idle_s(self) -> float:
        """How long it has been on without being busy, in whole minutes."""
        return self._idle_s - self._idle_s % _IDLE_STEP_S

    def recognise(self) -> None:
        """Call it when all devices have been set up, since any of them may have been replaced."""
        mechanism = self._mechanism
        identity = f"{self._kind} {mechanism.build} {mechanism.hardware.identity}"
        if identity != self._identity:
            self.save()
            self._identity = ""  # should the kind raise, what it has half taken must not be saved
            # A key that the kind has gained since they were stored starts as on a new machine.
            mechanism.adopt_learned(self._untaught | self._known.get(identity, {}))
            mechanism.pass_time(self._ages_s.pop(identity, 0.0))
            self._identity = identity

    def tick(self, cycle_s: float, *, busy: bool) -> None:
        if busy:
            self.operating_s += cycle_s
        else:
            self._idle_s += cycle_s
        self._since_save_s += cycle_s
        if self._since_save_s > _SAVE_EVERY_S:
            self._since_save_s = 0.0
            self.save()

    def export(self) -> dict[str, dict[str, Any]]:
        """Return the present values, by identity."""
        learned = {self._identity: self._mechanism.export_learned()} if self._identity else {}
        return learned | {COUNTERS: {name: getattr(self, name) for name in _NEW_COUNTERS}}

    def save(self, *, everything: bool = False) -> None:
        for identity, values in self.export().items():
            if everything or values != self._known.get(identity, self._untaught):
                self._known[identity] = values
                self.events.append(Learned(self._machine, identity, values))
