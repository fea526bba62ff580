"""One trip: lock the doors, prove the brake, travel, and hand the load back to the brake."""

from enum import StrEnum, auto

from machines.screw_platform.config import PlatformSettings
from machines.screw_platform.doors import Doors
from machines.screw_platform.model import PlatformModel
from runtime import PendingCauses, Statechart, Stateful, Transitions
from runtime.motion import Axis, Limits, PushTest


class TripState(StrEnum):
    PARKED = auto()
    LOCKING = auto()
    ENERGISING = auto()
    PROVING_BRAKE = auto()
    OPENING_BRAKE = auto()
    TRAVELLING = auto()
    PARKING = auto()


S = TripState
# fmt: off
TRIP: Transitions[TripState] = (
    (S.PARKED,                        "start",     S.LOCKING),
    (S.LOCKING,                       "locked",    S.ENERGISING),
    (S.ENERGISING,                    "energised", S.PROVING_BRAKE),
    ((S.ENERGISING, S.PROVING_BRAKE), "proved",    S.OPENING_BRAKE),
    (S.OPENING_BRAKE,                 "free",      S.TRAVELLING),
    ((S.LOCKING, S.ENERGISING, S.PROVING_BRAKE, S.OPENING_BRAKE, S.TRAVELLING),
                                      "end",       S.PARKING),
    (S.PARKING,                       "held",      S.PARKED),
)
# fmt: on

_LOCK_TRAVEL_S, _LOCKING_S = 0.2, 2.0
_PLAN_EVERY_S = 0.1
_LOOK_AHEAD_S = 0.5
_BELOW_M = 0.2  # the lowest landing: far under it, the table of speeds would run out below zero
_LAST_STRETCH_M = 0.01  # on top of the braking distance: from here on the plan stands
_HARD_JERK_M_S3 = 20.0


class Trip(Stateful, version=1):
    chart: Statechart[TripState]
    route_m: list[float]
    """The heights that are still to be reached."""
    speed_cap_m_s: float
    stopping_hard: bool = False
    found: PendingCauses
    _push: PushTest
    _plan_in_s: float = 0.0
    _planned_m: float | None = None

    def __init__(
        self, settings: PlatformSettings, model: PlatformModel, axis: Axis, doors: Doors
    ) -> None:
        self.chart = Statechart(TRIP)
        self.found = PendingCauses()
        self.route_m = []
        self.speed_cap_m_s = settings.speed_m_s
        self._settings = settings
        self._model = model
        self._axis = axis
        self._doors = doors
        self._push = PushTest(axis)
        self._cycle_s = axis.wiring.drive.cycle_s

    @property
    def parked(self) -> bool:
        return self.chart.state is S.PARKED

    @property
    def under_way(self) -> bool:
        """From the moment that the doors are locked."""
        return self.chart.state not in (S.PARKED, S.LOCKING) and not self._axis.power.off

    def start(self, route_m: list[float]) -> None:
        """Begin a trip, or give the one under way another route."""
        self.route_m, self._planned_m = route_m, None
        self.stopping_hard = False
        if self.parked:
            self.chart.fire("start")

    def end(self, *, hard: bool = False) -> None:
        self.route_m = []
        if hard:
            self.stopping_hard = True
            s = self._settings
            self._axis.trajectory.stop(Limits(s.speed_m_s, s.quick_stop_m_s2, _HARD_JERK_M_S3))
        self._axis.halt()
        if self.chart.allows("end"):
            self.chart.fire("end")

    def advance(self) -> None:
        chart, axis, power = self.chart, self._axis, self._axis.power
        chart.age_s += self._cycle_s
        if chart.state is S.LOCKING:
            self._lock()
        elif chart.state is S.ENERGISING and power.holding:
            if self._settings.brake:
                self._push.start(-1, self._settings.brake_proof_nm)  # downwards, with the load
            chart.fire("energised" if self._settings.brake else "proved")
        elif chart.state is S.PROVING_BRAKE:
            self._prove()
        elif chart.state is S.OPENING_BRAKE and axis.at_rest:
            if power.brake_held:
                power.free_brake()
            elif power.on:
                chart.fire("free")
        elif chart.state is S.TRAVELLING:
            self._travel()
        elif chart.state is S.PARKING and axis.at_rest:
            power.request("switch_off")
            if power.off:
                chart.fire("held")
                if self.route_m:  # another command took over meanwhile
                    chart.fire("start")

    def _lock(self) -> None:
        if self.chart.age_s < _LOCK_TRAVEL_S:
            return  # a lock that was only just told to open may still read locked
        if (landing := self._doors.unlocked) is None:
            self._axis.power.brake_held = True
            self._axis.power.request("switch_on")
            self.chart.fire("locked")
        elif self.chart.age_s > _LOCKING_S:
            self.found.add(
                "lock_fails",
                f"the door at landing {landing} is not locked after {_LOCKING_S:g} s",
            )

    def _prove(self) -> None:
        if held := self._push.advance():
            self.chart.fire("proved")
        elif held is not None:
            needed_nm = self._settings.brake_proof_nm
            self.found.add(
                "brake_slips",
                f"it held {self._push.peak_nm:.1f} Nm, not {needed_nm:g} Nm",
            )

    def _travel(self) -> None:
        """Plan again and again: the speed limit changes with height, and the screw's lead errs."""
        s, axis, reference = self._settings, self._axis, self._axis.trajectory
        target_m = self.route_m[0]
        self._plan_in_s -= self._cycle_s
        if self._planned_m == target_m and not reference.moving:
            self.route_m.pop(0)
            if not self.route_m:
                self.end()
            return
        braking_m = (
            abs(reference.speed)
            * (s.speed_m_s / s.acceleration_m_s2 + s.acceleration_m_s2 / s.jerk_m_s3)
            / 2
        )
        far = abs(target_m - axis.feedback.position) > braking_m + _LAST_STRETCH_M
        if self._planned_m != target_m or (far and self._plan_in_s <= 0):
            self._planned_m, self._plan_in_s = target_m, _PLAN_EVERY_S
            lowest_m = reference.position + min(0.0, reference.speed) * _LOOK_AHEAD_S
            lowest_m = max(lowest_m, s.landings_m[0] - _BELOW_M)
            speed = min(self._model.speed_limit(lowest_m), self.speed_cap_m_s)
            reference.move_to(
                target_m + axis.feedback.gap, Limits(speed, s.acceleration_m_s2, s.jerk_m_s3)
            )
