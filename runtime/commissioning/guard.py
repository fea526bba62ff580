"""Powering one axis of a machine whose wiring is in doubt, and ending that at any sign of trouble.

The brake's output may lead to another axis, so all the others hold their loads by their own
torque meanwhile. Directions, ratios and the model may be wrong too, so there is no feed-forward
and no compensation.
"""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from runtime.commissioning.session import Session
from runtime.devices.encoder import Encoder
from runtime.machine.commissioning import Trial
from runtime.motion.axis import Axis

STALL_S = 0.1
OUT_OF_REACH = ("node_lost", "bus_fault")

_STANDING, _SLIPPING, _RUNAWAY = 0.02, 0.25, 1.6  # of the stroke


class _Tripped(Exception):
    pass


class Guard:
    def __init__(self, session: Session, trial: Trial) -> None:
        self.axis = _bare(trial.axis, trial.axis.wiring.encoder)
        self.tripped: tuple[str, str] | None = None
        """The alarm that ended it, and its detail."""
        self._session = session
        self._trial = trial
        self._start: float | None = None
        self._stood = 0.0, 0.0  # where motor and load were when the motor last moved
        own = trial.axis.wiring.drive
        self._others = [_bare(a, None) for a in session.axes if a.wiring.drive is not own]
        self._axes = [self.axis, *self._others]

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        """However the block ends, the brakes are on and the drives off afterwards."""
        drives = [drive for axis in self._axes for drive in axis.wiring.drives]
        with self._session.running([*drives, *filter(None, [self.axis.wiring.encoder])]):
            try:
                yield
            except _Tripped:
                pass
            finally:
                for pin in self._trial.outputs:
                    pin.write(False)
                self._stop_hard()

    def hold_others(self) -> None:
        self.until(lambda: all(axis.feedback.aligned for axis in self._axes))
        for axis in self._others:
            axis.power.brake_held = True
            axis.power.request("switch_on")
        self.until(lambda: all(axis.power.holding for axis in self._others))

    def until(self, condition: Callable[[], bool]) -> None:
        self.step()
        while not condition():
            self.step()

    def step(self) -> None:
        causes = self._cycle()
        if self.axis.feedback.aligned:
            self._watch_load(causes)
        for text, pin in self._trial.interlocks.items():
            if pin.low:
                causes.setdefault("interlock", text)
        if self._session.interrupted:
            causes.setdefault("interrupted", "it was interrupted")
        if causes:
            self.trip(*next(iter(causes.items())))

    def trip(self, alarm: str, detail: str) -> None:
        """Leave the block of `running`."""
        self.tripped = alarm, detail
        raise _Tripped

    def _watch_load(self, causes: dict[str, str]) -> None:
        """If the drive train is broken, stopping the motor does not help. Only the brake does."""
        motor, load, stroke = self.axis.motor, self.axis.feedback.load, self._trial.stroke
        if self._start is None or abs(motor - self._stood[0]) > _STANDING * stroke:
            self._stood = motor, load
        self._start = load if self._start is None else self._start
        slipping = abs(load - self._stood[1]) > _SLIPPING * stroke
        if slipping or abs(load - self._start) > _RUNAWAY * stroke:
            text = "the load ran ahead of its motor. Check belt, couplings, ratio and sensor"
            causes.setdefault("load_runs", text)

    def _stop_hard(self) -> None:
        """It ends, since each state on the way has a time limit."""
        while any(not axis.power.off for axis in self._axes):
            for axis in self._axes:
                axis.power.request("quick_stop")
            causes = self._cycle()
            if lost := [(alarm, causes[alarm]) for alarm in OUT_OF_REACH if alarm in causes]:
                self.tripped = self.tripped or lost[0]

    def _cycle(self) -> dict[str, str]:
        for axis in self._axes:
            axis.plan()
            axis.drive()
        causes = self._session.step()
        self.axis.supervise(causes)
        causes.pop("drive_warning", None)
        for axis in self._others:
            found: dict[str, str] = {}
            axis.supervise(found)
            found.pop("drive_warning", None)
            for detail in found.values():
                label = axis.wiring.drive.label
                causes.setdefault("other_axis", f"{label} should only hold, but {detail}")
        return causes


def _bare(axis: Axis, encoder: Encoder | None) -> Axis:
    spec = axis.spec
    return axis.remade(
        replace(
            spec,
            tolerances=replace(spec.tolerances, disagreement=math.inf, stall_s=STALL_S),
            feedforward=lambda position, speed, acceleration: 0.0,
            backlash=None,
            windup_s2=0.0,
        ),
        replace(axis.wiring, encoder=encoder, negative_limit=None, positive_limit=None),
    )
