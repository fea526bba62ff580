"""Raising a pallet, and weighing it on the way."""

from enum import StrEnum, auto

from machines.shuttle.body import Body
from machines.shuttle.weighing import Scales
from runtime import Stateful
from runtime.motion import Average

OVERLOAD_SHARE = 1.05
_TELLING_SHARE = 0.2  # of the rated load: a lighter pallet says little about the lift's wear


class Phase(StrEnum):
    BELOW = auto()
    UP = auto()
    DOWN = auto()
    TOP = auto()


class Pickup(Stateful, version=1):
    """Up through the weighing stretch, down through it, and then up to the top."""

    phase: Phase = Phase.BELOW
    slip: Average
    """The share of the motor's turning that the deck loses, at rated torque."""
    _scales: Scales
    _start: tuple[float, float] | None = None  # of the last leg: the motor's angle and the height

    def __init__(self, body: Body) -> None:
        self.slip = Average()
        self._body = body
        self._rated_kg = body.settings.rated_load_kg
        self._scales = Scales(body.lift.model, self._rated_kg)

    def begin(self) -> None:
        """Also after a pause: a weighing that was interrupted starts again from below."""
        self.phase = Phase.TOP if self._body.load_kg is not None else Phase.BELOW
        self._scales.clear()
        self._start = None

    def advance(self) -> bool | str:
        """Return whether the pallet is up, or else why it must be set down."""
        body, stretch = self._body, self._scales.stretch
        lift, axis = body.lift, body.deck_axis
        if self.phase is Phase.BELOW and (lift.down or body.lift_to(stretch.bottom)):
            self.phase = Phase.UP
        steady = axis.trajectory.moving and not axis.trajectory.acceleration and axis.feedback.fresh
        if self.phase in (Phase.UP, Phase.DOWN) and steady:
            self._scales.take(
                lift.angle, 1 if self.phase is Phase.UP else -1, axis.wiring.drive.torque_nm
            )
        if self.phase is Phase.UP:
            if lift.goal is not None and lift.strained:
                return f"overload: the pallet is far over {self._rated_kg:g} kg, or the lift binds"
            if body.lift_to(stretch.top):
                self.phase = Phase.DOWN
        if self.phase is Phase.DOWN and body.lift_to(stretch.bottom) and (fault := self._weigh()):
            return fault
        if self.phase is Phase.TOP and body.lift_to(lift.model.stroke_rad):
            self._learn_slip()
            return True
        return False

    def _weigh(self) -> str | None:
        body = self._body
        if (reading := self._scales.read()) is None:
            return "the pallet could not be weighed: the drive's feedback was missing"
        body.last_kg = body.load_kg = max(0.0, reading[0])
        if body.load_kg > OVERLOAD_SHARE * self._rated_kg:
            return f"overload: the pallet weighs {body.load_kg:.0f} kg, over {self._rated_kg:g} kg"
        if body.load_kg > _TELLING_SHARE * self._rated_kg:
            body.lift.efficiency.take(reading[1])
            self._start = body.deck_axis.feedback.motor, body.lift.height_mm
        self.phase = Phase.TOP
        return None

    def _learn_slip(self) -> None:
        body, model = self._body, self._body.lift.model
        if self._start is None:
            return
        turned = body.deck_axis.feedback.motor - self._start[0]
        followed = model.angle_at(body.lift.height_mm) - model.angle_at(self._start[1])
        strain = self._scales.mean_nm(1) / model.motor.rated_torque_nm
        self.slip.take((1 - followed / turned) / strain)
