"""The alarms of one machine."""

from runtime.base.state import Stateful
from runtime.machine.declaration import Declaration, Reaction
from runtime.machine.messages import AlarmChanged, Event


class Alarms(Stateful, version=1):
    """A stopping alarm stays until a reset, with the detail it first had. Others come and go."""

    active: dict[str, str]
    """Their details by name, oldest first."""
    present: dict[str, str]
    """The causes that were there in this cycle."""
    events: list[Event]

    def __init__(self, machine: str, declaration: Declaration) -> None:
        self.active = {}
        self.present = {}
        self.events = []
        self._machine = machine
        self._declaration = declaration

    @property
    def first_cause(self) -> str:
        """The alarm that stopped the machine, or else the oldest, or else nothing."""
        return next(iter(self.ranked()), "")

    def ranked(self) -> list[str]:
        return sorted(self.active, key=lambda name: not self.stops(name))

    def describe(self, name: str) -> str:
        """Return an active alarm's name and detail."""
        return f"{name}: {self.active[name]}"

    def find(self, reaction: Reaction, prefix: str = "") -> str | None:
        """Return the oldest active alarm with this reaction."""
        alarms = self._declaration.alarm
        found = (n for n in self.active if alarms[n].reaction is reaction and n.startswith(prefix))
        return next(found, None)

    def standing_cause(self) -> str | None:
        """Describe a stopping cause that is still there."""
        causes = (f"{name}: {detail}" for name, detail in self.present.items() if self.stops(name))
        return next(causes, None)

    def update(self, causes: dict[str, str]) -> None:
        """Take all the causes that are there in this cycle."""
        self.present = causes
        if not causes and not self.active:
            return
        for name in [n for n in self.active if n not in causes and not self.stops(n)]:
            self._clear(name)
        for name, detail in causes.items():
            self.activate(name, detail)

    def activate(self, name: str, detail: str) -> None:
        if name not in self._declaration.alarm:
            raise KeyError(f"The alarm {name} is not declared.")
        if name not in self.active:
            self.active[name] = detail
            self.events.append(AlarmChanged(self._machine, name, True, detail))

    def unlatch(self) -> None:
        for name in [name for name in self.active if name not in self.present]:
            self._clear(name)

    def _clear(self, name: str) -> None:
        self.events.append(AlarmChanged(self._machine, name, False, self.active.pop(name)))

    def stops(self, name: str) -> bool:
        return self._declaration.alarm[name].reaction.stops
