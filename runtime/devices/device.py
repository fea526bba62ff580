"""What all devices have, and what a machine knows of the bus that serves them."""

from typing import Protocol

from runtime.base.state import Stateful
from runtime.devices.settings import DeviceSettings


class Device(Stateful, version=1):
    """A part of the process image: its bus writes the inputs, and sends the outputs.

    A device is set up again by itself whenever it was lost. That never starts a move.
    """

    online: bool = False
    """Its feedback may be used."""
    fresh: bool = False
    """All of its feedback came in this cycle."""
    delay_s: float = 0.0
    """How much later than in its own cycle that feedback came."""
    lost: str = ""
    """Why it cannot be reached, until it is online again."""
    unsuitable: str = ""
    """Why it could not be set up, until it is online again."""
    error: str = ""
    """The error that it reports."""
    identity: str = ""
    reset_asked: bool = False

    def __init__(self, label: str, settings: DeviceSettings, cycle_s: float) -> None:
        self.settings = settings
        self.label = f"{label} (node {settings.node})"
        """What messages call it."""
        self.cycle_s = cycle_s
        """The time from one cycle to the next."""
        self.watch_s = 0.0
        """It makes itself safe after this long without mekik."""

    @property
    def trouble(self) -> str:
        return self.lost or self.unsuitable or self.error

    @property
    def stopping(self) -> bool:
        """It has yet to be told to switch off."""
        return False

    def make_safe(self) -> None:
        """Set the outputs that stop the machine."""

    def recover(self) -> None:
        """Ask for its error to be cleared. Called in every cycle of a machine's reset."""
        self.reset_asked = True


class Bus(Protocol):
    """A fieldbus. CANopen is one."""

    @property
    def fault(self) -> str:
        """Why it cannot be used."""

    @property
    def errors(self) -> str:
        """What has gone wrong on it lately, although it still works."""

    @property
    def degraded(self) -> bool:
        """It is close to failing."""

    @property
    def set_up_s(self) -> float:
        """The longest that its devices take to boot and to be set up."""

    def attach(self, device: Device) -> None:
        """Set the device up, and serve it in every cycle."""

    def detach(self, device: Device) -> None:
        """Before the first cycle: leave the device alone."""
