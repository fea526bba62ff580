"""What a machine is: its declaration, states, commands, alarms and plant file."""

from runtime.machine.alarms import Alarms
from runtime.machine.declaration import (
    Alarm,
    Argument,
    Command,
    Declaration,
    Reaction,
    Signal,
    WearIndicator,
)
from runtime.machine.hardware import Hardware
from runtime.machine.kinds import Example, Kind, Margin
from runtime.machine.mechanism import Mechanism
from runtime.machine.settings import MachineSettings
from runtime.machine.standard import axis_alarms

__all__ = [
    "Alarm",
    "Alarms",
    "Argument",
    "Command",
    "Declaration",
    "Example",
    "Hardware",
    "Kind",
    "MachineSettings",
    "Margin",
    "Mechanism",
    "Reaction",
    "Signal",
    "WearIndicator",
    "axis_alarms",
]
