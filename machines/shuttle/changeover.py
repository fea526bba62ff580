"""The train with one motor and two clutches, and its changeover from one side to the other."""

from enum import StrEnum, auto

from machines.shuttle.clutch import Clutch
from machines.shuttle.config import ShuttleSettings
from machines.shuttle.proofs import Proof, Proofs
from machines.shuttle.trains import SLIP_TEXT, Side, Train
from machines.shuttle.travel import Travel
from runtime import Statechart, Transitions
from runtime.devices import Pin
from runtime.motion import Axis, Limits


class ChangeoverState(StrEnum):
    OPEN = auto()
    STANDING = auto()
    ENGAGED = auto()
    OPENING = auto()
    PROVING_OPEN = auto()
    CLOSING = auto()
    PROVING_HOLD = auto()
    RELEASING = auto()
    SKIDDING = auto()
    ABANDONING = auto()


S = ChangeoverState
# fmt: off
_CHANGING = (
    S.STANDING, S.OPENING, S.PROVING_OPEN, S.CLOSING, S.PROVING_HOLD, S.RELEASING, S.SKIDDING
)
CHANGEOVER: Transitions[ChangeoverState] = (
    (S.OPEN,         "change",    S.STANDING),
    (S.ENGAGED,      "change",    S.STANDING),
    (S.STANDING,     "still",     S.OPENING),
    (S.OPENING,      "dropped",   S.PROVING_OPEN),
    (S.PROVING_OPEN, "proved",    S.CLOSING),
    (S.CLOSING,      "pulled_in", S.PROVING_HOLD),
    (S.PROVING_HOLD, "proved",    S.RELEASING),
    (S.RELEASING,    "ready",     S.ENGAGED),
    (S.ENGAGED,      "slip",      S.SKIDDING),
    (S.SKIDDING,     "still",     S.PROVING_HOLD),
    (_CHANGING,      "give_up",   S.ABANDONING),
    ((*_CHANGING, S.ENGAGED, S.ABANDONING),
                     "let_go",    S.OPEN),
)
# fmt: on

_STEP_LIMIT_S = 3.0
_COIL_LIMIT_S = 0.6
_BRAKE_MARGIN_S = 0.02
_STILL_RAD_S = 2.0
_SKID_OVER_S = 0.3
_LEANING, _LEANING_S = 0.5, 0.5  # of the rated torque, and for so long


class Changeover(Train, version=1):
    """A clutch is switched only while the motor stands, and closed only once both are proved open.

    The parking brake is closed unless the travel side is engaged.
    """

    lift_slip_alarm = "lift_clutch_slips"

    chart: Statechart[ChangeoverState]
    side: Side = "travel"
    """The side that is engaged, or is to be."""
    _proofs: Proofs
    _to_prove: list[Proof]
    _last_closed: Side = "travel"
    _after_slip: bool = False
    _leaned_s: float = 0.0

    def __init__(
        self,
        settings: ShuttleSettings,
        axis: Axis,
        travel: Travel,
        proofs: Proofs,
        clutches: dict[Side, Clutch],
        parking_brake: Pin,
    ) -> None:
        super().__init__()
        self.chart = Statechart(CHANGEOVER)
        self.clutches = clutches
        self._axis = axis
        self._travel = travel
        self._proofs = proofs
        self._parking_brake = parking_brake
        self._cycle_s = axis.wiring.drive.cycle_s
        self._brake_s = settings.brake_ms / 1000 + _BRAKE_MARGIN_S
        self._travel_stop_rad_s2 = settings.travel.quick_stop_m_s2 / settings.travel.m_per_rad
        self._to_prove = []
        self._leaning_nm = _LEANING * settings.motor.rated_torque_nm

    @property
    def busy(self) -> bool:
        return self.chart.state not in (S.OPEN, S.ENGAGED)

    def coupled(self, side: Side) -> bool:
        return side == self.side and self.chart.state in (S.ENGAGED, S.SKIDDING)

    def engage(self, side: Side) -> bool:
        if self.chart.state is S.ENGAGED and side == self.side:
            return True
        if not self.busy and not self.found:
            engaged = self.chart.state is S.ENGAGED
            self._to_prove = ["travel_open", "lift_open"]
            if engaged:  # the other one was proved open before this one closed
                self._to_prove.pop(self.side == "travel")
            self.side, self._after_slip = side, False
            self.chart.fire("change")
        return False

    def on_travel_slip(self) -> None:
        """Wheels and clutch slip alike to the sensors. Stop, then try the clutch on the brake."""
        if self.chart.state is S.ENGAGED:
            self._after_slip = True
            self.chart.fire("slip")
            self._parking_brake.write(False)
            stop = self._travel_stop_rad_s2
            self._axis.trajectory.stop(Limits(self._axis.spec.motor.speed, stop, 20 * stop))

    def halt(self) -> None:
        if self.chart.allows("give_up"):
            if self._after_slip and not self.found:
                self.found.add("wheel_slip", f"{SLIP_TEXT}; the clutch was not tried")
            self._proofs.running = None
            self.chart.fire("give_up")

    def advance(self) -> None:
        chart, power = self.chart, self._axis.power
        chart.age_s += self._cycle_s
        if not power.on:
            self._parking_brake.write(False)
            if power.off and chart.state is not S.OPEN:  # only now is the motor sure to stand
                self._let_go()
        elif self.busy:
            self._step(chart.state)
            if self.busy and chart.age_s > _STEP_LIMIT_S:
                self._fail("timeout", f'the changeover stays in "{chart.state}"')
        elif self.coupled("lift"):
            self._spare_motor()

    @property
    def _still(self) -> bool:
        return self._axis.at_rest and abs(self._axis.feedback.motor_speed) < _STILL_RAD_S

    def _spare_motor(self) -> None:
        """At rest it leans on the jacks' friction, and would overheat. They hold without it."""
        leaning = self._still and abs(self._axis.wiring.drive.torque_nm) > self._leaning_nm
        self._leaned_s = self._leaned_s + self._cycle_s if leaning else 0.0
        if self._leaned_s > _LEANING_S:
            self._leaned_s = 0.0
            self._let_go()

    def _step(self, state: ChangeoverState) -> None:
        if state in (S.PROVING_OPEN, S.PROVING_HOLD):
            self._prove()
        elif state is S.OPENING:
            self._await_dropping()
        elif state is S.CLOSING:
            self._await_pulling_in()
        elif state is S.RELEASING:
            self._await_release()
        elif not self._still:
            pass
        elif state is S.STANDING:
            self._switch_off()
            self._set_quick_stop(self._axis.spec.motor.acceleration)
            self.chart.fire("still")
        elif state is S.ABANDONING:
            self._let_go()
        elif not self._travel.slipping and self.chart.age_s > _SKID_OVER_S:
            self._proofs.start("travel_holds")
            self.chart.fire("still")

    def _await_dropping(self) -> None:
        live = [side for side, clutch in self.clutches.items() if not clutch.dropped]
        if live and self.chart.age_s > _COIL_LIMIT_S:
            current_ma = self.clutches[live[0]].current_ma
            self._fail(f"{live[0]}_clutch_sticks", f"its coil is off, but carries {current_ma} mA")
        elif not live and self.chart.age_s > self._brake_s and self._drive_is_set():
            self._proofs.start(self._to_prove.pop(0))
            self.chart.fire("dropped")

    def _await_pulling_in(self) -> None:
        clutch = self.clutches[self.side]
        if clutch.pulled_in:
            closing_s = self.chart.age_s - self._cycle_s  # the output waited for the next SYNC
            clutch.closing_ms.take(1000 * closing_s)
            clutch.engagements += 1
            self._proofs.start("travel_holds" if self.side == "travel" else "lift_holds")
            self.chart.fire("pulled_in")
        elif self.chart.age_s > _COIL_LIMIT_S:
            carries = f"its coil carries {clutch.current_ma} mA after {_COIL_LIMIT_S:g} s"
            self._fail(f"{self.side}_clutch_fails_to_close", carries)

    def _await_release(self) -> None:
        brake_open = self.side == "lift" or self.chart.age_s > self._brake_s
        if brake_open and self._axis.at_rest and self._drive_is_set():
            self.chart.fire("ready")

    def _prove(self) -> None:
        proofs = self._proofs
        if proofs.running:
            # With more proofs to come, a drag is left to them: they can see the deck move.
            if finding := proofs.advance("" if self._to_prove else self._last_closed):
                self._fail(*finding)
        elif self._after_slip:
            self._fail("wheel_slip", f"{SLIP_TEXT}, although the clutch holds")
        elif self.chart.state is S.PROVING_HOLD:
            if self.side == "travel":
                self._set_quick_stop(self._travel_stop_rad_s2)
                self._parking_brake.write(True)
            self.chart.fire("proved")
        elif self._to_prove:
            proofs.start(self._to_prove.pop(0))
        elif self._still:
            self._last_closed = self.side
            self.clutches[self.side].coil.write(True)
            self.chart.fire("proved")

    def _set_quick_stop(self, rad_s2: float) -> None:
        """One ramp cannot serve both sides: the lift's would skid, the wheels' would overrun."""
        self._axis.wiring.drive.set_quick_stop(rad_s2 * self._axis.spec.counts_per_unit)

    def _drive_is_set(self) -> bool:
        drive = self._axis.wiring.drive
        if drive.refusal:
            self._fail("drive_fault", f"{drive.label} {drive.refusal}")
        return not drive.busy and not drive.refusal

    def _fail(self, alarm: str, detail: str) -> None:
        self.found.add(alarm, detail)
        self.halt()

    def _switch_off(self) -> None:
        self._parking_brake.write(False)
        for clutch in self.clutches.values():
            clutch.coil.write(False)

    def _let_go(self) -> None:
        self._switch_off()
        self._proofs.running = None
        self.chart.fire("let_go")
