"""A few slow, short moves of one axis, by the motor's count alone.

Directions, ratios and the model may all be wrong, so none of them is relied on. There is no
feed-forward and no compensation, and any limit switch ends a move, whichever way it goes.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import cycle, islice

from runtime.commissioning.session import Session, Site
from runtime.motion.spec import Limits
from runtime.motion.tandem import Tandem

_STALL_S = 0.1
_DWELL_S = 0.4
_TWIST = 0.3  # of what bends a pair to its skew limit. Stopping takes about as much again
_SHORT_JERK_S = 0.02
_OVERRUN = 1.2  # of the stroke. A wrong ratio must not take the load further


@dataclass
class Leg:
    """One move, cycle by cycle. Without a sensor, the load is taken to be where the motor is."""

    motor: list[float] = field(default_factory=list)
    load: list[float] = field(default_factory=list)
    torque_nm: list[float] = field(default_factory=list)
    """For a pair, the mean."""
    even: list[bool] = field(default_factory=list)
    """The set-points' speed does not change: it is steady, or the drive makes the ramp."""
    cut_short: bool = False

    @property
    def travel(self) -> float:
        return self.motor[-1] - self.motor[0]


class _Tripped(Exception):
    pass


class Probe:
    """It is for one call of `move` or `run_down`, and leaves the brakes on and the drives off."""

    def __init__(self, site: Site, name: str) -> None:
        self._session = Session(site)
        self.trial = trial = self._session.trials[name]
        spec, wiring = trial.axis.spec, trial.axis.wiring
        self.legs: list[Leg] = []
        self.trip: tuple[str, str] | None = None
        """The alarm that ended it, and its detail."""
        self._switches = [pin for pin in (wiring.negative_limit, wiring.positive_limit) if pin]
        self._axis = trial.axis.remade(
            replace(
                spec,
                tolerances=replace(spec.tolerances, disagreement=math.inf, stall_s=_STALL_S),
                feedforward=lambda position, speed, acceleration: 0.0,
                backlash=None,
                windup_s2=0.0,
            ),
            replace(wiring, negative_limit=None, positive_limit=None),
        )

    def move(self, distance: float, *, off_switch: bool = False) -> None:
        """With `off_switch`, it may start on a limit switch that the last move has pressed."""
        axis = self._axis
        with self._running(off_switch=off_switch):
            self._power_on()
            axis.trajectory.move_to(axis.trajectory.position + distance, axis.spec.limits)
            self._record(lambda: None)
            self._switch_outputs(on=False)
            axis.power.request("switch_off")
            self._until(lambda: axis.power.chart.state == "off")

    def run_down(self, strokes: int, limits: Limits, deceleration: float) -> None:
        """Go to and fro, and leave the end of each stroke to the drive's quick-stop ramp."""
        axis, stroke = self._axis, self.trial.stroke
        with self._running():
            start = axis.motor
            for drive in axis.wiring.drives:
                drive.set_quick_stop(deceleration * axis.spec.counts_per_unit)
            self._until(lambda: not any(drive.sdo.busy for drive in axis.wiring.drives))
            for way in islice(cycle((1, -1)), strokes):
                self._power_on()
                brake_at = start + stroke * (way > 0) - way * limits.speed**2 / deceleration / 2
                axis.trajectory.move_to(brake_at + way * stroke / 2, limits)
                self._record(partial(self._run_down_at, brake_at, way))
                if self.legs[-1].cut_short:
                    return
                self._until(lambda: axis.power.chart.state == "off")

    @contextlib.contextmanager
    def _running(self, *, off_switch: bool = False) -> Iterator[None]:
        wiring = self._axis.wiring
        with self._session.running([*wiring.drives, *filter(None, [wiring.encoder])]):
            try:
                self._until(lambda: self._axis.feedback.aligned)
                if off_switch:
                    self._switches = [pin for pin in self._switches if pin.high]
                yield
            except _Tripped:
                pass
            finally:
                self._stop_hard()

    def _power_on(self) -> None:
        if not all(pin.high for pin in self._switches):
            self._trip("overtravel", "a limit switch is pressed; move the axis off it first")
        self._axis.power.request("switch_on")
        self._until(lambda: self._axis.power.chart.state == "on")
        self._switch_outputs(on=True)

    def _run_down_at(self, position: float, way: int) -> None:
        if (self._axis.trajectory.position - position) * way > 0:
            self._axis.power.request("run_down")

    def _record(self, steer: Callable[[], None]) -> None:
        """Carry on until the move that has been started is over."""
        axis, leg = self._axis, Leg()
        self.legs.append(leg)
        resting_s = 0.0
        before: list[float] = []
        while resting_s < _DWELL_S:
            state, torques = axis.power.chart.state, [d.torque_nm for d in axis.wiring.drives]
            leg.motor.append(axis.motor)
            leg.load.append(axis.feedback.load)
            leg.torque_nm.append(sum(torques) / len(torques))
            leg.even.append(state in ("on", "running_down") and not axis.trajectory.acceleration)
            before = before or torques
            self._watch_twist(
                max(abs(now - then) for now, then in zip(torques, before, strict=True))
            )
            too_far = abs(leg.load[-1] - leg.load[0]) > _OVERRUN * self.trial.stroke
            if too_far or any(pin.low for pin in self._switches):
                self._cut_short(leg)
            elif not leg.cut_short:
                steer()
            if not axis.trajectory.moving and state != "running_down":
                resting_s += self._session.cycle_s
            self._step()

    def _watch_twist(self, more_nm: float) -> None:
        """If one motor of a pair is reversed, their counts agree while they twist the frame."""
        if isinstance(self._axis, Tandem) and more_nm > _TWIST * self._axis.twisting_nm:
            self._trip("stall", f"a motor's torque has risen by {more_nm:.1f} Nm")

    def _cut_short(self, leg: Leg) -> None:
        axis, hardest = self._axis, self._axis.spec.motor.acceleration / 2
        if axis.power.chart.state == "running_down":
            axis.power.request("quick_stop")
        elif not leg.cut_short:
            axis.trajectory.stop(Limits(axis.spec.limits.speed, hardest, hardest / _SHORT_JERK_S))
        leg.cut_short = True

    def _switch_outputs(self, *, on: bool) -> None:
        for pin in self.trial.outputs:
            pin.write(on)
        for _ in range(round(_DWELL_S / self._session.cycle_s)):
            self._step()

    def _stop_hard(self) -> None:
        axis = self._axis
        for pin in self.trial.outputs:
            pin.write(False)
        while axis.power.chart.state != "off":  # each of its states has a time limit
            axis.power.request("quick_stop")
            self._cycle()

    def _until(self, condition: Callable[[], bool]) -> None:
        self._step()
        while not condition():
            self._step()

    def _step(self) -> None:
        causes = self._cycle()
        for text, pin in self.trial.interlocks.items():
            if pin.low:
                causes.setdefault("interlock", text)
        if self._session.interrupted:
            causes.setdefault("interrupted", "it was interrupted")
        if causes:
            self._trip(*next(iter(causes.items())))

    def _cycle(self) -> dict[str, str]:
        self._axis.plan()
        self._axis.drive()
        causes = self._session.step()
        self._axis.supervise(causes)
        causes.pop("drive_warning", None)
        return causes

    def _trip(self, alarm: str, detail: str) -> None:
        self.trip = alarm, detail
        raise _Tripped
