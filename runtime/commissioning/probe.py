"""A few slow, short moves of one axis. Any limit switch ends a move, whichever way it goes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import cycle, islice

from runtime.commissioning.guard import STALL_S, Guard
from runtime.commissioning.session import Session, Site
from runtime.motion.gantry import Gantry
from runtime.motion.power import PowerState
from runtime.motion.spec import Limits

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


class Probe:
    """It is for one call of `move` or `run_down`."""

    def __init__(self, site: Site, name: str) -> None:
        session = Session(site)
        self.trial = session.trials[name]
        self.legs: list[Leg] = []
        self._guard = Guard(session, self.trial)
        self._axis = self._guard.axis
        self._cycle_s = session.cycle_s
        self._torque_share = site.settings.commissioning_torque_percent / 100
        self._strained_s = 0.0
        wiring = self.trial.axis.wiring
        self._switches = [pin for pin in (wiring.negative_limit, wiring.positive_limit) if pin]

    @property
    def trip(self) -> tuple[str, str] | None:
        return self._guard.tripped

    def move(self, distance: float, *, off_switch: bool = False) -> None:
        """With `off_switch`, it may start on a limit switch that the last move has pressed."""
        axis = self._axis
        with self._guard.running():
            self._guard.hold_others()
            self._switches = [pin for pin in self._switches if pin.high or not off_switch]
            self._power_on()
            axis.trajectory.move_to(axis.trajectory.position + distance, axis.spec.limits)
            self._record(lambda: None)
            self._switch_outputs(on=False)
            axis.power.request("switch_off")
            self._guard.until(lambda: axis.power.off)

    def run_down(self, strokes: int, limits: Limits, deceleration: float) -> None:
        """Go to and fro, and leave the end of each stroke to the drive's quick-stop ramp."""
        axis, stroke = self._axis, self.trial.stroke
        with self._guard.running():
            self._guard.hold_others()
            self._set_ramp(deceleration)
            start = axis.motor
            for way in islice(cycle((1, -1)), strokes):
                self._power_on()
                brake_at = start + stroke * (way > 0) - way * limits.speed**2 / deceleration / 2
                axis.trajectory.move_to(brake_at + way * stroke / 2, limits)
                self._record(partial(self._run_down_at, brake_at, way))
                if self.legs[-1].cut_short:
                    return
                self._guard.until(lambda: axis.power.off)

    def _set_ramp(self, deceleration: float) -> None:
        drives = self._axis.wiring.drives
        for drive in drives:
            drive.set_quick_stop(deceleration * self._axis.spec.counts_per_unit)
        self._guard.until(lambda: not any(drive.busy for drive in drives))
        for drive in drives:
            if drive.refusal:
                self._guard.trip("node_unsuitable", f"{drive.label} {drive.refusal}")

    def _power_on(self) -> None:
        if not all(pin.high for pin in self._switches):
            self._guard.trip("overtravel", "a limit switch is pressed; move the axis off it first")
        self._axis.power.request("switch_on")
        self._guard.until(lambda: self._axis.power.on)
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
            leg.even.append(
                state in (PowerState.ON, PowerState.RUNNING_DOWN)
                and not axis.trajectory.acceleration
            )
            before = before or torques
            self._watch_torque(max(abs(a - b) for a, b in zip(torques, before, strict=True)))
            too_far = abs(leg.load[-1] - leg.load[0]) > _OVERRUN * self.trial.stroke
            if too_far or any(pin.low for pin in self._switches):
                self._cut_short(leg)
            elif not leg.cut_short:
                steer()
            if not axis.trajectory.moving and state is not PowerState.RUNNING_DOWN:
                resting_s += self._cycle_s
            self._guard.step()

    def _watch_torque(self, more_nm: float) -> None:
        """A strong motor would turn through its closed brake, well within its lowered limit.

        And if one motor of a pair is reversed, their counts agree while they twist the frame.
        """
        axis = self._axis
        strained = more_nm > self._torque_share * axis.wiring.drive.rated_nm
        self._strained_s = self._strained_s + self._cycle_s if strained else 0.0
        twisting = isinstance(axis, Gantry) and more_nm > _TWIST * axis.twisting_nm
        if twisting or self._strained_s > STALL_S:
            self._guard.trip("stall", f"a motor's torque has risen by {more_nm:.3g} Nm")

    def _cut_short(self, leg: Leg) -> None:
        axis, hardest = self._axis, self._axis.spec.motor.acceleration / 2
        if axis.power.chart.state is PowerState.RUNNING_DOWN:
            axis.power.request("quick_stop")
        elif not leg.cut_short:
            axis.trajectory.stop(Limits(axis.spec.limits.speed, hardest, hardest / _SHORT_JERK_S))
        leg.cut_short = True

    def _switch_outputs(self, *, on: bool) -> None:
        for pin in self.trial.outputs:
            pin.write(on)
        for _ in range(round(_DWELL_S / self._cycle_s)):
            self._guard.step()
