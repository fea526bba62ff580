"""What an axis is made of, and its limits.

Lengths are in the axis's own unit, such as degrees or millimetres, and refer to the load.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from runtime.base.state import Record
from runtime.devices.drive import Drive
from runtime.devices.encoder import Encoder
from runtime.devices.io_module import Pin

HomingMethod = Literal["absolute", "switch", "switch_index"]
"""One of "absolute", "switch" or "switch_index"."""
CompensationMode = Literal["none", "feedforward", "dual_loop"]
"""One of "none", "feedforward" or "dual_loop"."""

FEEDBACK_DELAY_CYCLES = 2
"""A set-point sent after one SYNC is taken at the next, and reached at the one after."""


class Limits(Record, frozen=True):
    """Of the load."""

    speed: float
    acceleration: float
    jerk: float


@dataclass(frozen=True)
class MotorLimits:
    """What the load's limits leave of these is the room for compensation."""

    speed: float
    acceleration: float
    torque_nm: float
    rated_torque_nm: float | None = None
    """For a drive that does not know its motor's."""


@dataclass(frozen=True)
class Tolerances:
    """Beyond these, an alarm stops the axis."""

    in_position: float
    following: float
    """At rest. In motion it grows by the speed times `following_lag_s`."""
    following_lag_s: float
    stall_s: float
    disagreement: float
    """Between motor and load encoder. It also bounds the compensation."""


@dataclass(frozen=True)
class HomingSpec:
    """Where the reference comes from."""

    method: HomingMethod
    position: float = 0.0
    """Where the switch releases, or else where the first index pulse after that is."""
    direction: int = -1
    search_speed: float = 1.0
    creep_speed: float = 0.1


@dataclass(frozen=True)
class BacklashSpec:
    """How an axis with an encoder on its load learns and cancels its backlash."""

    mode: CompensationMode
    encoder_step: float
    sectors: int
    knots: int
    upstream: float
    """The play ahead of the self-locking stage. It is crossed even under a standing load."""
    windup: float
    """The part of the lost motion that is elastic, and so is not backlash."""
    coasting: float
    """Braked harder than this, the load may run ahead of the flank that was pushing it."""
    window: float
    """How far from a turning point its samples may lie: short against the transmission error."""


@dataclass(frozen=True)
class AxisSpec:
    """All that is fixed about an axis, in its own unit and as seen at the load."""

    unit: str
    counts_per_unit: float
    low: float
    high: float
    """The soft limits, or for an endless axis the ends of one turn."""
    endless: bool
    limits: Limits
    motor: MotorLimits
    tolerances: Tolerances
    homing: HomingSpec
    feedforward: Callable[[float, float, float], float]
    """Motor torque in Nm, from position, speed and acceleration."""
    brake_s: float
    units_per_encoder_turn: float = 1.0
    backlash: BacklashSpec | None = None
    windup_s2: float = 0.0
    """The load's mass over the stiffness that drives it: times acceleration, the motor's lead."""

    @property
    def span(self) -> float:
        """The length of the travel."""
        return self.high - self.low


@dataclass(frozen=True)
class Wiring:
    """The brake opens when its output is high. Limit switches are high while they are free."""

    drive: Drive
    encoder: Encoder | None = None
    brake: Pin | None = None
    negative_limit: Pin | None = None
    positive_limit: Pin | None = None
    home_switch: Pin | None = None
    second_drive: Drive | None = None
    """Of a gantry axis. Both motors' brakes hang on the one output."""

    @property
    def drives(self) -> tuple[Drive, ...]:
        """The one drive, or both."""
        return (self.drive, self.second_drive) if self.second_drive else (self.drive,)
