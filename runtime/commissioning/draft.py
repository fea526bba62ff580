"""A plant file that is being fitted to its devices: an example, and the changes made to it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from runtime.base.errors import InputError
from runtime.base.settings import value_at
from runtime.commissioning.comparison import nodes_of
from runtime.devices.settings import DeviceSettings
from runtime.fieldbus.dialogue import Lack
from runtime.machine.plant import Plant, override, parse_plant

DATA_SHEET = "DATA SHEET"
"""Marks a value that no file gives. It is filled in only so that the twin runs."""

_CYCLES_MS = (5, 8, 10, 20)
_QUEUES = (20, 40)


@dataclass(frozen=True)
class Change:
    value: Any
    note: str


@dataclass(frozen=True)
class Draft:
    """A change makes a new draft, so one that does not help is simply dropped."""

    document: dict[str, Any]
    machine: str
    changes: dict[str, Change] = field(default_factory=dict)
    """By whole keys."""

    @cached_property
    def plant(self) -> Plant:
        """Raises `InputError` if the changes have made it invalid."""
        values = {key: change.value for key, change in self.changes.items()}
        return parse_plant(override(self.document, values, "the plant"), "the plant")

    def get(self, key: str) -> Any:
        """Return the value of one of the machine's keys."""
        return value_at(self.plant.machines[self.machine], key)

    def device(self, key: str) -> DeviceSettings:
        device: DeviceSettings = self.get(key)
        return device

    def changed(self, key: str) -> Change | None:
        return self.changes.get(f"machines.{self.machine}.{key}")

    def set(self, key: str, value: Any, note: str) -> "Draft":
        """Change one of the machine's keys."""
        return self.set_whole(f"machines.{self.machine}.{key}", value, note)

    def set_whole(self, key: str, value: Any, note: str) -> "Draft":
        return replace(self, changes=self.changes | {key: Change(value, note)})

    def lacks(self, key: str) -> tuple[Lack, ...]:
        (node,) = (n for name, _, n in nodes_of(self.plant) if name == f"{self.machine}.{key}")
        return node.on_paper().lacks

    def with_room(self) -> "Draft":
        """Return it with the queue and the cycle that its frames need, or raise `InputError`."""
        try:
            return self.valid()
        except InputError:
            slower = [self.set_whole("cycle_ms", ms, "its buses need this") for ms in _CYCLES_MS]
            for draft in (self, *slower):
                for candidate in (draft, *map(draft._with_queues, _QUEUES)):
                    try:
                        return candidate.valid()
                    except InputError:
                        continue
            raise

    def valid(self) -> "Draft":
        _ = self.plant
        return self

    def _with_queues(self, frames: int) -> "Draft":
        draft, note = self, "set the interface's txqueuelen to this too"
        for bus in self.document["buses"]:
            draft = draft.set_whole(f"buses.{bus}.tx_queue_frames", frames, note)
        return draft
