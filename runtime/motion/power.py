"""Drive and brake in the right order: one of them holds the load at every moment."""

from enum import StrEnum, auto

from runtime.base.state import Stateful
from runtime.base.statechart import Statechart, Transitions
from runtime.devices.drive import Wanted
from runtime.motion.spec import AxisSpec, Wiring


class PowerState(StrEnum):
    OFF = auto()
    ENERGISING = auto()
    OPENING_BRAKE = auto()
    ON = auto()
    CLOSING_BRAKE = auto()
    QUICK_STOPPING = auto()
    RUNNING_DOWN = auto()
    RELEASING = auto()


S = PowerState
# fmt: off
SEQUENCE: Transitions[PowerState] = (
    (S.OFF,                                    "switch_on",  S.ENERGISING),
    (S.ENERGISING,                             "has_torque", S.OPENING_BRAKE),
    (S.OPENING_BRAKE,                          "brake_open", S.ON),
    ((S.OPENING_BRAKE, S.ON),                  "switch_off", S.CLOSING_BRAKE),
    ((S.OPENING_BRAKE, S.ON, S.CLOSING_BRAKE), "quick_stop", S.QUICK_STOPPING),
    (S.ON,                                     "run_down",   S.RUNNING_DOWN),
    (S.RUNNING_DOWN,                           "quick_stop", S.QUICK_STOPPING),
    ((S.CLOSING_BRAKE, S.QUICK_STOPPING),      "held",       S.RELEASING),
    (S.ENERGISING,                             "switch_off", S.RELEASING),
    (S.ENERGISING,                             "quick_stop", S.RELEASING),
    (S.RELEASING,                              "no_torque",  S.OFF),
)
# fmt: on

_DRIVE_ANSWER_S = 1.0
_BRAKE_MARGIN_S = 0.04
_AT_REST = 0.005  # of full speed
_RAMP_RESERVE = 1.3
# Python 3.11 is slow to look a member up in its enum, and each cycle asks for these.
_ON, _OFF, _RUNNING_DOWN = S.ON, S.OFF, S.RUNNING_DOWN
_HOLDING = (S.OPENING_BRAKE, S.ON, S.CLOSING_BRAKE)
_BRAKE_OPEN = (S.OPENING_BRAKE, S.ON, S.RUNNING_DOWN)
_DRIVE_IN_STATE: dict[PowerState, Wanted] = {
    S.ENERGISING: "on",
    S.OPENING_BRAKE: "on",
    S.ON: "on",
    S.CLOSING_BRAKE: "on",
    S.QUICK_STOPPING: "quick_stop",
    S.RUNNING_DOWN: "quick_stop",
}


class Power(Stateful, version=1):
    """Switches an axis's drives and its brake."""

    derived = ("holding",)

    chart: Statechart[PowerState]
    brake_held: bool = False
    """Set before `switch_on`, it keeps the brake closed until `free_brake`."""
    _rests_by_s: float | None = None  # in a quick stop, by the last known speed

    def __init__(self, spec: AxisSpec, wiring: Wiring, cycle_s: float) -> None:
        self.chart = Statechart(SEQUENCE)
        self.holding = False
        """The drive follows our set-points."""
        self._drives = wiring.drives
        self._brake = wiring.brake
        self._cycle_s = cycle_s
        self._brake_s = spec.brake_s + _BRAKE_MARGIN_S if wiring.brake else 0.0
        # If the brake's output cannot be reached, it drops only when its module misses us.
        self._unreached_s = wiring.brake.module.watch_s if wiring.brake else 0.0
        self._counts_per_unit = spec.counts_per_unit
        self._rest_speed = _AT_REST * spec.motor.speed
        self._longest_stop_s = 2 * spec.motor.speed / spec.motor.acceleration + _DRIVE_ANSWER_S

    @property
    def on(self) -> bool:
        """The drive holds the load, and the brake is open."""
        return self.chart.state is _ON

    @property
    def off(self) -> bool:
        """The brake holds the load, and the drive gives no torque."""
        return self.chart.state is _OFF

    def rebuild(self) -> None:
        self.holding = self.chart.state in _HOLDING

    def request(self, event: str) -> None:
        """Ask for `switch_on`, `switch_off` or `quick_stop`, unless that is already under way.

        `run_down` is for measuring: a quick stop whose brake closes only at rest.
        """
        if self.chart.allows(event):
            self._enter(event)

    def free_brake(self) -> None:
        """Open the brake that `brake_held` has kept closed."""
        self.brake_held, self.chart.age_s = False, 0.0
        if self._brake:
            self._brake.write(self.chart.state is S.OPENING_BRAKE)

    def advance(self, motor_speed: float, causes: dict[str, str]) -> None:
        chart = self.chart
        chart.age_s += self._cycle_s
        for drive in self._drives:
            unheld = chart.state is _RUNNING_DOWN and not (drive.online and drive.energised)
            if unheld or (self.holding and not drive.enabled):
                if drive.online and not drive.faulted:
                    causes["drive_fault"] = f'{drive.label} went to "{drive.state}" by itself'
                self._enter("quick_stop")
        if chart.state not in (_ON, _OFF) and (event := self._progress(motor_speed, causes)):
            self._enter(event)

    def _progress(self, motor_speed: float, causes: dict[str, str]) -> str | None:
        state, age_s, drives = self.chart.state, self.chart.age_s, self._drives
        if state is S.OPENING_BRAKE:
            return "brake_open" if age_s >= self._brake_s and not self.brake_held else None
        if state is S.CLOSING_BRAKE:
            return "held" if age_s >= self._brake_s else None
        if state in (S.QUICK_STOPPING, S.RUNNING_DOWN):
            stopped = self._at_rest(motor_speed) or age_s > self._longest_stop_s
            if state is S.RUNNING_DOWN:
                return "quick_stop" if stopped else None
            return "held" if stopped and age_s >= self._brake_s + self._unreached_s else None
        if state is S.ENERGISING:
            awaited = [drive for drive in drives if not drive.enabled]
        else:
            awaited = [drive for drive in drives if drive.online and drive.energised]
        if not awaited:
            return "has_torque" if state is S.ENERGISING else "no_torque"
        if age_s > _DRIVE_ANSWER_S:
            causes["drive_fault"] = f'{awaited[0].label} stays in "{awaited[0].state}"'
            return "switch_off" if state is S.ENERGISING else "no_torque"
        return None

    def _at_rest(self, motor_speed: float) -> bool:
        """A lost drive may still obey, and must not be left to push against its brake."""
        drive = self._drives[0]
        if drive.online or self._rests_by_s is None:
            ramp_s = abs(motor_speed) * self._counts_per_unit / drive.braking_counts_s2
            self._rests_by_s = self.chart.age_s + _RAMP_RESERVE * ramp_s
        if drive.online:
            return abs(motor_speed) < self._rest_speed
        return bool(self._brake) and self.chart.age_s > self._rests_by_s

    def _enter(self, event: str) -> None:
        self.chart.fire(event)
        self.rebuild()
        self._rests_by_s = None
        for drive in self._drives:
            drive.wanted = _DRIVE_IN_STATE.get(self.chart.state, "off")
        if self._brake:
            self._brake.write(self.chart.state in _BRAKE_OPEN and not self.brake_held)
