"""What a kind implements: the moving parts of a machine, under the base state machine."""

import inspect
from collections.abc import Mapping
from typing import Any

from runtime.base.errors import Refused
from runtime.base.state import Stateful
from runtime.machine.alarms import Alarms
from runtime.machine.declaration import Reaction
from runtime.machine.hardware import Hardware
from runtime.machine.panel import Panel
from runtime.motion.axis import Axis


class Mechanism(Stateful, version=1):
    """The defaults serve a machine that is a set of axes; a kind overrides what differs.

    The kind's signals and commands are given this object.
    """

    hardware: Hardware
    """Its devices."""
    alarms: Alarms
    """Those that are active."""
    axes: dict[str, Axis]
    """By the prefix of their alarms: "" for the only one, or such as "x."."""
    panel: Panel | None = None
    """Its own buttons, if it has any."""
    paused: bool = False
    """The running command waits, and its time limit with it. The kind must limit the pause."""
    pace: float = 1.0
    """Below 1 while the running command has been slowed down; its time limit slows with it."""

    def __init_subclass__(cls, version: int | None = None) -> None:
        super().__init_subclass__(version)
        for name, own in vars(cls).items():  # as a method, it would always count as true
            if isinstance(vars(Mechanism).get(name), property) and inspect.isfunction(own):
                raise TypeError(f"{cls.__name__}.{name} must be a @property.")

    def __init__(self, hardware: Hardware, alarms: Alarms) -> None:
        self.hardware = hardware
        self.alarms = alarms
        self.axes = {}
        self.takes_remote = True
        """If not, it is always under local control."""

    @property
    def powered(self) -> bool:
        """Once it is true, `enable` is done."""
        return all(axis.power.on for axis in self.axes.values())

    @property
    def unpowered(self) -> bool:
        """Once it is true, `disable` or a trip is over."""
        if not self.axes:
            return self.at_rest
        return all(axis.power.off for axis in self.axes.values())

    @property
    def at_rest(self) -> bool:
        """Once it is true, a stop is over."""
        return all(axis.at_rest for axis in self.axes.values())

    def permit(self, direction: float, prefix: str = "") -> None:
        """Refuse a move in `direction` if an alarm of the axis `prefix` blocks it."""
        if reason := self.blocked(direction, prefix):
            raise Refused(f"{reason}; move the other way")

    def blocked(self, direction: float, prefix: str = "") -> str | None:
        """Describe the alarm that blocks a move in `direction`, if one does."""
        reaction = Reaction.BLOCK_POSITIVE if direction > 0 else Reaction.BLOCK_NEGATIVE
        name = self.alarms.find(reaction, prefix) if direction else None
        return name and self.alarms.describe(name)

    def supervise(self, causes: dict[str, str]) -> None:
        """Take this cycle's feedback, and add what is wrong to `causes`, by alarm name."""
        for prefix, axis in self.axes.items():
            found: dict[str, str] = {}
            axis.supervise(found)
            for name, detail in found.items():
                causes[prefix + name] = detail

    def work(self) -> bool:
        """Carry the running command on. Return whether it is done, or raise `Failed`."""
        return self.at_rest

    def move(self) -> None:
        """Set the outputs. Called last, in every cycle."""
        for axis in self.axes.values():
            axis.plan()
            axis.drive()

    def power_on(self) -> None:
        """Called once, by `enable`. It must not start a move."""
        for axis in self.axes.values():
            axis.power.request("switch_on")

    def power_off(self) -> None:
        """Called at rest, at least once and in every cycle until it is unpowered."""
        for axis in self.axes.values():
            axis.power.request("switch_off")

    def halt(self) -> None:
        """Drop whatever is under way, and ramp to a stop."""
        for axis in self.axes.values():
            axis.halt()

    def quick_stop(self) -> None:
        """Called after `halt`, in every cycle until it is unpowered."""
        for axis in self.axes.values():
            axis.power.request("quick_stop")

    def clear_faults(self) -> None:
        """Called in every cycle of a reset."""
        for axis in self.axes.values():
            axis.recover()

    @property
    def build(self) -> str:
        """The settings that learned values depend on. If it changes, they no longer apply."""
        return ""

    def learned_parts(self) -> Mapping[str, Any]:
        """Name the parts whose `export` is kept across restarts, and given to their `adopt`."""
        return {
            prefix: axis.compensation for prefix, axis in self.axes.items() if axis.compensation
        }

    def export_learned(self) -> dict[str, Any]:
        """Return what is to outlast a restart, as plain data."""
        return {name: part.export() for name, part in self.learned_parts().items()}

    def adopt_learned(self, values: dict[str, Any]) -> None:
        """Take back what `export_learned` gave, in this or an earlier run."""
        for name, part in self.learned_parts().items():
            part.adopt(values[name])

    def pass_time(self, seconds: float) -> None:
        """Called after `adopt_learned`: the machine has stood for so long since it learned that."""
