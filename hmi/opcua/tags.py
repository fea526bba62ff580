"""A machine's plain variables. The server makes its nodes from these, and so does the tag list."""

from collections.abc import Iterator
from dataclasses import dataclass

from hmi.opcua import names
from runtime.machine.declaration import Argument, Command, Declaration, Signal
from runtime.records.remaining_life import SIGNALS, WEAR

TYPE_NAMES = {float: "Double", int: "Int32", bool: "Boolean", str: "String"}
"""Some SCADA packages mishandle Int64."""
USED = "used_percent"

_EXTRAS = (
    Signal(names.SIMULATED, "Its devices are a twin's, and its wear is simulated.", bool, bool),
    Signal(names.HEARTBEAT, "Goes up once a second while the control cycle runs.", int, int),
)
_TRIGGER = Signal(names.TRIGGER, "Write false, then true, to give the command.", bool, bool)
OUTCOME_SIGNALS = (
    Signal("command_id", "The number that the last trigger got, or 0 if it was refused.", int, int),
    Signal("result", "refused, running, done, aborted or failed.", str, str),
    Signal("reason", "Why it was refused, or ended early.", str, str),
)


@dataclass(frozen=True)
class Tag:
    folders: tuple[str, ...]
    """Those between the machine and it."""
    signal: Signal
    history: bool = False
    command: Command | None = None
    """The one that it is written for. All other tags are read-only."""

    @property
    def name(self) -> str:
        return ".".join((*self.folders, self.signal.name))


def tags_of(declaration: Declaration) -> Iterator[Tag]:
    parts = [indicator.signal for indicator in declaration.wear]
    for signal in (*declaration.signals, *_EXTRAS):
        yield Tag((), signal, signal.slow or signal.name in parts)
    for alarm in declaration.alarms:
        yield Tag((names.ALARMS,), Signal(alarm.name, f"{alarm.cause} {alarm.action}", bool, bool))
    for part in parts:
        yield from (Tag((WEAR, part), signal, signal.name == USED) for signal in SIGNALS)
    for command in declaration.commands:
        folders = names.COMMANDS, command.name
        for signal in (*map(_signal_for, command.arguments), _TRIGGER):
            yield Tag(folders, signal, command=command)
        yield from (Tag(folders, signal) for signal in OUTCOME_SIGNALS)


def _signal_for(argument: Argument) -> Signal:
    limits = None if argument.value_type is str else (argument.low, argument.high)
    text = f"{argument.text} Give {argument.allowed}.{' It is optional.' * argument.optional}"
    return Signal(argument.name, text, argument.value_type, argument.value_type, limits)
