"""Keeps what a machine has learned with the hardware that it was learned on."""

from collections.abc import Iterable
from typing import Any

from runtime.machine.mechanism import Mechanism
from runtime.machine.messages import Event, Learned
from runtime.state import Stateful

_SAVE_EVERY_S = 30.0


class Memory(Stateful):
    """A machine's identity is its kind, its build and the serial numbers of its devices."""

    def __init__(
        self, machine: str, kind: str, mechanism: Mechanism, stored: Iterable[Learned]
    ) -> None:
        self.events: list[Event] = []
        self._machine = machine
        self._kind = kind
        self._mechanism = mechanism
        self._identity = ""
        self._untaught = mechanism.export_learned()
        own = [learned for learned in stored if learned.machine == machine]
        self._known: dict[str, dict[str, Any]] = {item.identity: item.values for item in own}
        self._ages_s = {item.identity: item.age_s for item in own}
        self._since_save_s = 0.0

    def recognise(self) -> None:
        """Call it when all devices have been set up, since any of them may have been replaced."""
        mechanism = self._mechanism
        identity = f"{self._kind} {mechanism.build} {mechanism.hardware.identity}"
        if identity != self._identity:
            self.save()
            self._identity = identity
            mechanism.adopt_learned(self._known.get(identity, self._untaught))
            mechanism.pass_time(self._ages_s.pop(identity, 0.0))

    def tick(self, cycle_s: float, *, at_rest: bool) -> None:
        self._since_save_s += cycle_s
        if at_rest and self._since_save_s > _SAVE_EVERY_S:
            self.save()

    def save(self) -> None:
        self._since_save_s = 0.0
        values = self._mechanism.export_learned()
        if self._identity and values != self._known.get(self._identity, self._untaught):
            self._known[self._identity] = values
            self.events.append(Learned(self._machine, self._identity, values))
