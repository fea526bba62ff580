"""What a machine is: its declaration, states, commands, alarms and plant file."""

from runtime.machine.alarms import Alarms
from runtime.machine.commissioning import Commissioning, Contact, Trial, named_contacts
from runtime.machine.declaration import (
    Alarm,
    Argument,
    Command,
    Declaration,
    Reaction,
    Signal,
    Value,
    WearIndicator,
)
from runtime.machine.hardware import Hardware
from runtime.machine.kinds import Call, Example, Kind, Margin
from runtime.machine.mechanism import Mechanism
from runtime.machine.panel import Button, Panel
from runtime.machine.settings import MachineSettings, PeopleCarrierSettings
from runtime.machine.standard import axis_alarms, drive_signal

__all__ = [
    "Alarm",
    "Alarms",
    "Argument",
    "Button",
    "Call",
    "Command",
    "Commissioning",
    "Contact",
    "Declaration",
    "Example",
    "Hardware",
    "Kind",
    "MachineSettings",
    "Margin",
    "Mechanism",
    "Panel",
    "PeopleCarrierSettings",
    "Reaction",
    "Signal",
    "Trial",
    "Value",
    "WearIndicator",
    "axis_alarms",
    "drive_signal",
    "named_contacts",
]
