"""The command that tells a machine what has been done to one of its parts."""

from collections.abc import Sequence

from runtime.base.errors import Refused
from runtime.machine.declaration import Argument, Command, WearIndicator
from runtime.machine.machine import Machine
from runtime.machine.messages import MAINTAIN
from runtime.machine.states import MachineState

_LONGEST = 200


def maintenance_commands(wear: Sequence[WearIndicator]) -> tuple[Command, ...]:
    """The service process takes the accepted command as the start of a new trend."""
    parts = {indicator.signal: indicator for indicator in wear}

    def maintain(machine: Machine, part: str, action: str, note: str = "") -> float:
        _check(machine)
        indicator = parts[part]
        if indicator.forget:
            indicator.forget(machine.mechanism)
        if indicator.count and action == "replaced":
            indicator.count(machine.mechanism, indicator.new)
        machine.memory.save()
        return 0.0

    arguments = (
        Argument("part", "The part's wear indicator.", 0, _LONGEST, str, choices=tuple(parts)),
        Argument("action", "What was done.", 0, _LONGEST, str, choices=("adjusted", "replaced")),
        Argument("note", "A note for the record.", 0, _LONGEST, str, optional=True),
    )
    text = (
        "Record work on a part. Its estimate and its trend start afresh; replacing zeroes a count."
    )
    command = Command(
        MAINTAIN, text, maintain, arguments, "maintainer", steers=True, harmless=True, check=_check
    )
    return (command,) if parts else ()


def _check(machine: Machine) -> None:
    if (state := machine.chart.state) not in (
        MachineState.DISABLED,
        MachineState.READY,
        MachineState.FAULT,
    ):
        raise Refused(f"{machine.name} is {state}; wait until it is at rest")
    if not machine.memory.recognised:
        raise Refused("its devices have not been set up yet, so its wear is not known")
