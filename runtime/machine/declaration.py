"""How a kind declares itself. OPC UA, metrics and `mekik describe` all come from this."""

import enum
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from runtime.base.errors import suggest
from runtime.machine.units import Unit, unit_of

Value = float | int | bool | str | None
"""What a signal can be."""
Role = Literal["operator", "maintainer"]

_PLAIN = (float, int, bool, str, type(None))


@dataclass(frozen=True)
class Signal:
    """A value that OPC UA, the metrics and the panel show."""

    name: str
    """Ends in its unit. A part's signal starts with the part and a dot: `x.position_mm`."""
    text: str
    read: Callable[[Any], Value]
    """Given the machine, returns the value, or None while there is no good one."""
    value_type: type = float
    limits: tuple[float, float] | None = None
    """The range of ordinary values."""
    choices: tuple[str, ...] = ()
    learned: bool = False
    """None means that it is not known yet, rather than that its device is gone."""
    part: str = ""
    """What the name's first part is, such as `axis`. It becomes a label of the metric."""
    slow: bool = False
    """One sample a minute tells its story, so its history is kept. A wear indicator's always is."""
    available: Callable[[Any], bool] | None = None
    """Given the machine, whether its devices can give it at all. If not, `read` is not called.

    It is asked afresh each time, since a device tells what it has only once it is set up.
    """

    def is_available(self, machine: object) -> bool:
        """Return whether the machine's devices can give it."""
        return self.available is None or self.available(machine)

    def value_of(self, machine: object) -> Value:
        return self.plain(self.read(machine)) if self.is_available(machine) else None

    def plain(self, value: Value) -> Value:
        """An enum or a number of numpy's could not be sent to the service process."""
        return value if type(value) in _PLAIN else self.value_type(value)

    @property
    def unit(self) -> Unit | None:
        return unit_of(self.name)

    @property
    def full_text(self) -> str:
        return f"{self.text} One of: {', '.join(self.choices)}." if self.choices else self.text


@dataclass(frozen=True)
class Argument:
    """Of a command. Its name ends in its unit."""

    name: str
    text: str
    low: float
    high: float
    value_type: type = float
    optional: bool = False
    choices: tuple[str, ...] = ()
    """For text. Without them, `high` is its greatest length."""
    lasting: bool = False
    """It is optional, but says how and not what. So its tag stays from one trigger to the next."""

    @property
    def allowed(self) -> str:
        if self.value_type is not str:
            return f"{self.low:g} to {self.high:g}"
        return ", ".join(self.choices) or f"up to {self.high:g} characters"

    def fault(self, value: object) -> str | None:
        """Say what is wrong with `value`, if anything is."""
        if self.value_type is str:
            fits = isinstance(value, str) and len(value) <= self.high and value.isprintable()
            if fits and (not self.choices or value in self.choices):
                return None
            wanted = "one of " if self.choices else "one line of "
            return f"{self.name} is {value!r:.60}; give {wanted}{self.allowed}"
        if isinstance(value, bool) or not isinstance(value, int | float):
            return f"{self.name} is {value!r}; give a number"
        if not self.low <= value <= self.high:
            return f"{self.name} is {value}; give {self.low:g} to {self.high:g}"
        if self.value_type is int and value != math.floor(value):
            return f"{self.name} is {value}; give a whole number"
        return None


@dataclass(frozen=True)
class Command:
    """Something that an enabled machine can be told to do."""

    name: str
    text: str
    start: Callable[..., float]
    """Given the machine and the arguments, starts it and returns the longest it can take."""
    arguments: tuple[Argument, ...] = ()
    role: Role = "operator"
    held: bool = False
    """It runs only while its sender renews it."""
    changes: tuple[str, ...] = ()
    """The running commands that it may take over from."""
    steers: bool = False
    """It acts at once, and what runs goes on: pause, for example. With `changes`, one must run."""
    harmless: bool = False
    """It can start nothing, so even a machine under local control takes it from the network."""
    check: Callable[[Any], object] | None = None
    """Given the machine, raises the `Refused` that `start` would, whatever the arguments.

    It changes nothing. With it, the panel gives the reason before the button is pressed.
    """

    def naming_fault(self, given: Mapping[str, object]) -> str | None:
        names = [argument.name for argument in self.arguments]
        if unknown := [name for name in given if name not in names]:
            return f"{self.name} has no argument {unknown[0]}. {suggest(unknown[0], names)}"
        if missing := [a.name for a in self.arguments if a.name not in given and not a.optional]:
            return f"{self.name} needs the argument {missing[0]}. Add it."
        return None

    def fault(self, given: Mapping[str, object]) -> str | None:
        faults = (a.fault(given[a.name]) for a in self.arguments if a.name in given)
        return self.naming_fault(given) or next(filter(None, faults), None)

    def typed(self, given: Mapping[str, object]) -> dict[str, Any]:
        """Return arguments that have no fault, each in its declared type."""
        return {a.name: a.value_type(given[a.name]) for a in self.arguments if a.name in given}


class Reaction(enum.Enum):
    """What an alarm does to its machine."""

    WARN = "warn"
    BLOCK_START = "block starts"
    BLOCK_NEGATIVE = "block negative moves"
    BLOCK_POSITIVE = "block positive moves"
    RAMP_STOP = "ramp to a stop"
    QUICK_STOP = "quick stop, brakes on"

    @property
    def stops(self) -> bool:
        return self in (Reaction.RAMP_STOP, Reaction.QUICK_STOP)


@dataclass(frozen=True)
class Alarm:
    """It is active while `supervise` names it. A stopping one then stays until a reset."""

    name: str
    reaction: Reaction
    cause: str
    action: str


@dataclass(frozen=True)
class WearIndicator:
    """A signal whose way from `new` to `limit` is trended and forecast."""

    signal: str
    new: float
    limit: float
    forget: Callable[[Any], object] | None = None
    """For an estimate: given the machine, makes it start afresh."""
    count: Callable[[Any, float], object] | None = None
    """For a counter: given the machine and a value, sets it."""

    def share(self, value: float) -> float:
        """Return how much of the allowance is used at this value."""
        return (value - self.new) / (self.limit - self.new)


@dataclass(frozen=True)
class Declaration:
    """All that a kind shows and takes, on top of what every machine has."""

    signals: tuple[Signal, ...] = ()
    commands: tuple[Command, ...] = ()
    alarms: tuple[Alarm, ...] = ()
    wear: tuple[WearIndicator, ...] = ()

    def __add__(self, other: "Declaration") -> "Declaration":
        return Declaration(
            self.signals + other.signals,
            self.commands + other.commands,
            self.alarms + other.alarms,
            self.wear + other.wear,
        )

    @cached_property
    def command(self) -> Mapping[str, Command]:
        return {command.name: command for command in self.commands}

    @cached_property
    def alarm(self) -> Mapping[str, Alarm]:
        return {alarm.name: alarm for alarm in self.alarms}
