"""An axis on two motors, which a stiff structure ties together."""

import math
from dataclasses import dataclass

from runtime.base.clamp import clamp
from runtime.motion.axis import Axis
from runtime.motion.power import PowerState
from runtime.motion.servo import Servo
from runtime.motion.spec import AxisSpec, Wiring
from runtime.motion.take_up import TakeUp

_SHARING_S = 0.4
_SHARING_ROOM = 0.5  # of the skew limit
_SQUARING_S = 0.5
_NEW_SKEW = 0.1  # of the limit: so much worse than it was found is an alarm
_RELAXING_S = 2.0
_STEEPEST_LEAN = 5e-4  # of the travel; two C7 screws can part by two thirds of this
_UNEQUAL_S = 0.25
_ALONE_CYCLES = 2


@dataclass(frozen=True)
class GantrySpec:
    """How far the two motors of a gantry may differ."""

    skew_limit: float
    second_index: float
    """How far the second motor's index pulse lies beyond the first one's, when they are square."""
    skew_per_nm: float
    """The skew that makes the two torques differ by 1 Nm."""
    unequal_nm: float
    fighting_nm: float
    """More than one motor needs to stop both sides."""


class Gantry(Axis, version=1):
    """Both motors follow one reference, the first ahead by half of `lean` and the second behind.

    Two screws are never quite alike, so equal positions would strain the structure. In motion
    the lean is trimmed until the torques are equal.
    """

    skew: float = 0.0
    """How far the first motor is ahead of the second."""
    _second_servo: Servo
    _lean: TakeUp
    _square_counts: float | None = None  # the second's count less the first's
    _assumed: bool = True  # they were merely taken to be square where they stood
    _difference_nm: float = 0.0
    _moved_s: float = 0.0
    _alone_cycles: int = 0

    def __init__(self, spec: AxisSpec, pair: GantrySpec, wiring: Wiring, cycle_s: float) -> None:
        super().__init__(spec, wiring, cycle_s)
        assert wiring.second_drive
        self._pair = pair
        self._second = wiring.second_drive
        self._second_servo = Servo(spec, self._second, cycle_s)
        speed = pair.skew_limit / _SQUARING_S
        self._lean = TakeUp(speed, 10 * speed / _SQUARING_S, spec.counts_per_unit, cycle_s)
        self._cycle_s = cycle_s

    @property
    def at_rest(self) -> bool:
        return super().at_rest and not self.squaring

    @property
    def squaring(self) -> bool:
        """It is moving its motors against each other."""
        return self._lean.moving

    @property
    def motor(self) -> float:
        return self.feedback.motor - self.skew / 2

    @property
    def twisting_nm(self) -> float:
        """What each motor gives against the other at the skew limit."""
        return self._pair.skew_limit / self._pair.skew_per_nm / 2

    def remade(self, spec: AxisSpec, wiring: Wiring) -> Axis:
        return Gantry(spec, self._pair, wiring, self._cycle_s)

    def supervise(self, causes: dict[str, str]) -> None:
        super().supervise(causes)
        self._measure_skew()
        if self.power.holding:
            self._second_servo.supervise(causes)
            self._watch_pair(causes)
        self._watch_silence(causes)
        if self.power.chart.state is PowerState.QUICK_STOPPING:
            self._give_way()

    def _measure_skew(self) -> None:
        first, second = self._drives
        if not (first.online and second.online):
            self._square_counts = None  # it may come back counting from anywhere
            self.feedback.forget()
        elif first.fresh and second.fresh:
            if self._square_counts is None:
                self._square_counts, self._assumed = second.counts - first.counts, True
            apart = first.counts - second.counts + self._square_counts
            self.skew = apart / self.spec.counts_per_unit

    def _watch_pair(self, causes: dict[str, str]) -> None:
        pair, unit, (first, second) = self._pair, self.spec.unit, self._drives
        # A skew that the brakes have locked in must not keep the axis from squaring itself.
        allowed = max(pair.skew_limit, abs(self._lean.offset) + _NEW_SKEW * pair.skew_limit)
        if abs(self.skew) > allowed:
            causes["skew"] = (
                f"its motors are {abs(self.skew):.3f} {unit} apart; "
                f"{pair.skew_limit:g} {unit} is allowed"
            )
        if self.trajectory.moving:
            self._share(first.torque_nm - second.torque_nm)
        if abs(self._difference_nm) > pair.unequal_nm:
            harder = first if self._difference_nm > 0 else second
            causes["unequal_torque"] = (
                f"{harder.label} gives {abs(self._difference_nm):.1f} Nm more than the other"
            )

    def _watch_silence(self, causes: dict[str, str]) -> None:
        """In motion, one motor cannot wait out the bus's timeout for the other."""
        first, second = self._drives
        self._alone_cycles = self._alone_cycles + 1 if first.fresh != second.fresh else 0
        if self._alone_cycles >= _ALONE_CYCLES and self.trajectory.moving:
            causes["drive_fault"] = f"{(second if first.fresh else first).label} has fallen silent"
            self.power.request("quick_stop")

    def _share(self, difference_nm: float) -> None:
        """Screws part only slowly, so what needs a faster trim is a fault, and is left to show.

        The first motion after enabling is free to undo any skew that the brakes had locked in.
        """
        pair, lean, cycle_s = self._pair, self._lean, self._cycle_s
        change = difference_nm * pair.skew_per_nm * cycle_s / _SHARING_S
        self._moved_s += cycle_s
        if self._assumed and self.spec.homing.method == "absolute":
            self._call_square()
        if self._moved_s > _RELAXING_S:
            self._assumed = False
            most = _STEEPEST_LEAN * abs(self.trajectory.speed) * cycle_s
            change = clamp(change, -most, most)
            self._difference_nm += (difference_nm - self._difference_nm) * cycle_s / _UNEQUAL_S
        room = _SHARING_ROOM * pair.skew_limit
        wanted = lean.offset if lean.target is None else lean.target
        lean.target = clamp(wanted - change, -room, room)

    def _call_square(self) -> None:
        """Without index pulses to go by, square is where the torques come out equal."""
        assert self._square_counts is not None
        lean = self._lean
        by, lean.offset = lean.offset, 0.0
        lean.target = lean.target and lean.target - by
        self._square_counts -= by * self.spec.counts_per_unit
        self.skew -= by
        self.feedback.shift_motor(-by / 2)

    def _give_way(self) -> None:
        """With one drive out, the other must not twist the structure.

        So it leaves the stop to the brakes. Without brakes it stops both sides, unless its partner
        turns out to be on a ramp of its own.
        """
        alone = self._alone_cycles >= _ALONE_CYCLES
        sound = [d for d in self._drives if not d.faulted and (d.fresh or not alone)]
        if len(sound) == 1 and (
            self.wiring.brake or abs(sound[0].torque_nm) > self._pair.fighting_nm
        ):
            sound[0].wanted = "off"

    def _send(self, motor: float, torque_nm: float) -> None:
        self._lean.advance()
        half, counts_at = self._lean.offset / 2, self.feedback.counts_at
        self.servo.send(counts_at(motor + half), torque_nm)
        self._second_servo.send(counts_at(motor - half) + (self._square_counts or 0), torque_nm)

    def _take_reference(self, shift: float) -> None:
        """The two index pulses tell how far from square the motors are, to within one turn."""
        spec, pair, (first, second) = self.spec, self._pair, self.homing.index_counts
        assert self._square_counts is not None
        turn = self._second.settings.counts_per_turn / spec.counts_per_unit
        apart = (second - self._square_counts - first) / spec.counts_per_unit
        skew = math.remainder(self._lean.offset + apart - pair.second_index, turn)
        unseen = skew - self._lean.offset
        if abs(skew) > min(pair.skew_limit, turn / 4):
            self.homing.failure.add(
                "homing_failed",
                f"its motors are {abs(skew):.3f} {spec.unit} out of square: their index pulses "
                f"are {(pair.second_index + skew) % turn:.3f} {spec.unit} apart, "
                f"not {pair.second_index % turn:.3f}",
            )
            return
        super()._take_reference(shift)
        self._square_counts += unseen * spec.counts_per_unit
        self.skew += unseen
        self.trajectory.rest_at(self.trajectory.position - unseen / 2)
        self._lean.rest_at(skew)
        self._lean.target = 0.0

    def _shadow(self) -> None:
        super()._shadow()
        self._lean.rest_at(self.skew)
        self._second_servo.rest_at(self._second.counts)
        self._difference_nm = self._moved_s = 0.0
