"""A servo drive."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from runtime.devices.device import Device
from runtime.devices.settings import DriveSettings

Wanted = Literal["off", "on", "quick_stop"]
SetPoints = Literal["positions", "speeds", "targets"]

NO_CODE = "no error code given"


class DriveState(StrEnum):
    NOT_READY = "not ready"
    SWITCH_ON_DISABLED = "switch on disabled"
    READY_TO_SWITCH_ON = "ready to switch on"
    SWITCHED_ON = "switched on"
    OPERATION_ENABLED = "operation enabled"
    QUICK_STOP_ACTIVE = "quick stop active"
    FAULT_REACTION_ACTIVE = "fault reaction active"
    FAULT = "fault"


# Python 3.11 is slow to look a member up in its enum, and each cycle asks for these.
_ENABLED = DriveState.OPERATION_ENABLED
_FAULTED = (DriveState.FAULT, DriveState.FAULT_REACTION_ACTIVE)
_ENERGISED = (
    DriveState.OPERATION_ENABLED,
    DriveState.QUICK_STOP_ACTIVE,
    DriveState.FAULT_REACTION_ACTIVE,
)


@dataclass(frozen=True)
class Duty:
    """What an axis asks of its drive. A drive that cannot do it is refused."""

    move_counts_s: float
    """The speed of the fastest move."""
    top_counts_s: float
    """That speed, with compensation on top."""
    quick_stop_counts_s2: float
    """It is also the steepest ramp of a set-point."""
    following_window_counts: float
    peak_torque_nm: float
    rated_torque_nm: float | None = None
    """The motor's, for a drive that does not know it."""
    torque_limit_nm: float | None = None
    """For commissioning. The drive is told to give no more."""
    finds_index: bool = False
    changes_quick_stop: bool = False


class Drive(Device, version=1):
    """Positions are unwrapped counts, and all values have the axis's sign."""

    # What it can do. Its bus knows that for sure once the drive has been online.
    takes_feedforward: bool = True
    reports_torque: bool = True
    """If not, `torque_nm` means nothing."""
    rated_nm: float
    # Feedback
    state: DriveState = DriveState.NOT_READY
    warning: bool = False
    obeying: bool = True
    """By its own word it follows the set-points, and no limit of its own is in the way."""
    counts: int = 0
    torque_nm: float = 0.0
    """The motor's, as of the last feedback."""
    # Set-points
    wanted: Wanted = "off"
    target_counts: int = 0
    target_counts_s: float = 0.0
    feedforward_nm: float = 0.0
    # Requests, which take some cycles
    request: Literal["quick_stop", "index"] | None = None
    """The one that its bus has yet to take up."""
    busy: bool = False
    """The last request has not been carried out yet."""
    refusal: str = ""
    """Why it never will be."""
    braking_counts_s2: float
    """The ramp of its quick stop."""
    index_counts: int | None = None
    """Where the index pulse came, once it has."""

    def __init__(self, label: str, settings: DriveSettings, cycle_s: float, duty: Duty) -> None:
        super().__init__(label, settings, cycle_s)
        self.settings: DriveSettings = settings
        self.duty = duty
        self.takes: SetPoints = "positions"
        """A position or a speed in each cycle, or now and then a target to run to."""
        self.target_every_cycles = 1
        self.rated_nm = duty.rated_torque_nm or 0.0
        self.braking_counts_s2 = duty.quick_stop_counts_s2

    @property
    def enabled(self) -> bool:
        return self.online and self.state is _ENABLED

    @property
    def energised(self) -> bool:
        """The motor is driven, as of its last feedback. That is old if it is not online."""
        return self.state in _ENERGISED

    @property
    def faulted(self) -> bool:
        return self.online and self.state in _FAULTED

    @property
    def stopping(self) -> bool:
        return self.wanted == "quick_stop"

    @property
    def features_off(self) -> list[str]:
        """What it lacks the means for."""
        off = [] if self.reports_torque else ["torque signal", "stall check"]
        return off if self.takes_feedforward else [*off, "torque feed-forward"]

    def make_safe(self) -> None:
        if self.wanted == "on":
            self.wanted = "quick_stop"

    def set_quick_stop(self, counts_s2: float) -> None:
        """Change the ramp, until the next set-up. It holds once the drive is no longer `busy`."""
        self.braking_counts_s2 = counts_s2
        self.request, self.busy, self.refusal = "quick_stop", True, ""

    def find_index(self) -> None:
        """Have the drive watch for the next index pulse, and tell of it in `index_counts`."""
        self.index_counts = None
        self.request, self.busy, self.refusal = "index", True, ""
