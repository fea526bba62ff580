"""A kind of machine, and finding the kinds that are installed."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from runtime.base.errors import InputError, suggest
from runtime.base.settings import SettingError
from runtime.machine.alarms import Alarms
from runtime.machine.commissioning import Commissioning
from runtime.machine.declaration import Declaration
from runtime.machine.hardware import Hardware
from runtime.machine.mechanism import Mechanism
from runtime.machine.settings import MachineSettings

Call = tuple[str, dict[str, float]]
"""A command's name and its arguments."""


@dataclass(frozen=True)
class Margin:
    """How much of something the settings ask for, against how much there is."""

    name: str
    """Ends in its unit."""
    needed: float
    available: float

    @property
    def holds(self) -> bool:
        """There is enough."""
        return self.needed <= self.available

    def require(self, key: str, remedy: str) -> None:
        """Refuse the setting `key` unless it holds."""
        if not self.holds:
            figures = f"{self.name} needs {self.needed:.3g}, but there is only {self.available:.3g}"
            raise SettingError(key, f"does not fit: {figures}. {remedy}.")


@dataclass(frozen=True)
class Example:
    """A commented plant file, for `mekik init` and `mekik demo`."""

    plant: Path
    duty: Callable[[], Iterator[Call]]
    """The endless run of commands that `mekik demo` gives the enabled machine."""
    shown: tuple[str, ...]
    """The signals that it prints after each."""
    demo: Mapping[str, Any] = field(default_factory=dict)
    """Keys of the plant file that the demo sets, so that there is something to do."""


@dataclass(frozen=True, kw_only=True)
class Kind:
    """What the entry-point group `mekik.machines` names. The functions take its settings."""

    settings: type[MachineSettings]
    declare: Callable[[Any], Declaration]
    mechanism: Callable[[Any, Hardware, Alarms], Mechanism]
    examples: Mapping[str, Example]
    margins: Callable[[Any], list[Margin]] = lambda settings: []
    dimensions: Callable[[Any], dict[str, Any]] | None = None
    """What the panel's drawing of it needs, as plain data."""
    commissioning: Commissioning | None = None


@cache
def kind_names() -> tuple[str, ...]:
    return tuple(sorted(entry_points(group="mekik.machines").names))


@cache
def load_kind(name: str) -> Kind:
    kind: Kind = entry_points(group="mekik.machines")[name].load()
    return kind


def examples() -> dict[str, Example]:
    return {name: item for kind in kind_names() for name, item in load_kind(kind).examples.items()}


def find_example(name: str, where: str = "The example") -> Example:
    known = examples()
    if name not in known:
        raise InputError(f'{where} "{name}" does not exist. {suggest(name, known)}')
    return known[name]
