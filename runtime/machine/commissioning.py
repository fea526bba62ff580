"""What a kind tells the commissioning tools: its speeds, its contacts, and which axes to try."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from runtime.base.settings import Settings, walk
from runtime.devices.io_module import Pin
from runtime.motion.axis import Axis

EMERGENCY = "io.emergency_input"


@dataclass(frozen=True)
class Contact:
    """A digital input that somebody can work by hand."""

    key: str
    channel: int
    text: str
    closed: bool = False
    """It must be high at rest, so that a broken wire stops the machine."""
    settable: bool = True
    """`key` is one of the plant file, and holds the channel."""


@dataclass(frozen=True)
class Trial:
    """An axis that may be moved a little without its kind's own control.

    Keys are those of the machine's table.
    """

    name: str
    """Empty for a machine's only axis."""
    axis: Axis
    stroke: float
    """Enough to see, and too little to reach a stop from the end of the travel."""
    positive: str
    """The positive direction, in words."""
    signal: str
    """Its position, among the twin's true values."""
    ratio_key: str
    inertia_keys: Sequence[str]
    friction_keys: Sequence[str]
    """Identification scales each of these groups by one factor."""
    backlash_key: str | None = None
    windup: float = 0.0
    """The elastic part of its lost motion."""
    interlocks: Mapping[str, Pin] = field(default_factory=dict)
    """Inputs that must stay high, by what it means if one does not."""
    outputs: Sequence[Pin] = ()
    """They must be on for the motor to move the load."""


def named_contacts(settings: Settings) -> Iterator[Contact]:
    """Yield one for each key that ends in `_input`."""
    for key, channel, text in walk(settings):
        if key.endswith("_input") and channel is not None:
            yield Contact(key, channel, text, key == EMERGENCY or key.endswith("_limit_input"))


@dataclass(frozen=True)
class Commissioning:
    """What `mekik commission`, `mekik identify` and the commissioning mode need of a kind."""

    speed_keys: Callable[[Any], Sequence[str]]
    """Given the settings, names the speeds and accelerations that commissioning lowers."""
    trials: Callable[[Any], list[Trial]] = lambda mechanism: []
    contacts: Callable[[Any], Iterator[Contact]] = named_contacts
