"""What each step of a job does.

A step is called in every cycle. It returns None while it works, and then the steps that take its
place: usually none. After a pause it starts afresh, so it must work from wherever things stand.
"""

from collections.abc import Callable

from machines.shuttle import plans
from machines.shuttle.body import Body
from machines.shuttle.lane import GAP_TOLERANCE_M
from machines.shuttle.lift import TRIAL_MM
from machines.shuttle.pickup import Pickup
from machines.shuttle.plans import ENTRY, SET_DOWN, Step
from runtime import Failed, Stateful

Next = list[Step] | None

ON_PLACE_M = 0.007
_CENTRED_M = 0.03
_MOST_LEGS, _LEG_M_S = 4, 0.05
_HUNTING = "the pallet comes and goes; check both upward sensors"


class Steps(Stateful, version=1):
    handled: int = 0
    """The pallets that this job has moved."""
    age_s: float = 0.0
    """How long the present step has run."""
    _room_m: float | None = None  # the nearest limit that the look-ahead has shown
    _legs: int = 0
    _way: int = 0

    def __init__(self, body: Body, pickup: Pickup) -> None:
        self._body = body
        self._pickup = pickup
        self._lane = body.settings.lane
        self._places = tuple(self._lane.places_m)
        self.actions: dict[str, Callable[[Step], Next]] = {
            "go": self._go,
            "jog": self._jog,
            "forget": self._forget,
            "survey": self._survey,
            "take_in": self._take_in,
            "await_free": self._await_free,
            "seek": self._seek,
            "centre": self._centre,
            "pick_up": self._pick_up,
            "lift_up": self._lift_up,
            "carry": self._carry,
            "deliver": self._deliver,
            "find_place": self._find_place,
            "try_lift": self._try_lift,
            "set_down": self._set_down,
            "close_up": self._close_up,
            "tally": self._tally,
            "fail": self._fail,
        }

    def start_afresh(self) -> None:
        self.age_s, self._room_m = 0.0, None
        self._legs = self._way = 0

    def _go(self, step: Step) -> Next:
        return [] if self._body.travel_to(step.value) else None

    def _jog(self, step: Step) -> Next:
        way = 1 if step.value > 0 else -1
        goal_m = self._room(way) if self._body.carrying else self._end(way)
        if (goal_m - self._body.travel.position_m) * way < 0 and self._body.travel.goal_m is None:
            return []
        return [] if self._body.travel_to(goal_m, abs(step.value)) else None

    def _forget(self, step: Step) -> Next:
        self._body.map.forget()
        return []

    def _survey(self, step: Step) -> Next:
        """Visit the ends that the map lacks, the nearer one first."""
        here_m, seen = self._body.travel.position_m, self._body.map.has_been_at
        ends = sorted((0.0, self._lane.end_m), key=lambda end_m: abs(end_m - here_m))
        return [Step("go", end_m) for end_m in ends if not seen(end_m)]

    def _take_in(self, step: Step) -> Next:
        """At the entry: see that there is room, wait for a pallet, and get under its middle."""
        body = self._body
        if self._last_place(1, body.room_m(1)) is None:
            holes = len(self._places) - len(body.map.stored_m) if body.map.complete else 0
            hint = f"; compact would free {holes} places" if holes > 0 else ""
            return plans.give_up(f"lane full{hint}")
        if body.sensors.under_pallet:
            return [Step("centre", 0.0)]
        return self._wait("no pallet at the entry")

    def _await_free(self, step: Step) -> Next:
        return self._wait(self._occupied(step.value)) if self._body.sensors.under_pallet else []

    def _seek(self, step: Step) -> Next:
        """Get under the first stored pallet in a direction."""
        body, way = self._body, int(step.value)
        if self._count_legs() > _MOST_LEGS:
            return self._abandon(_HUNTING)
        stored = body.map.stored_m
        first = stored[0 if way > 0 else -1] if stored else None
        if first is not None and body.map.is_measured(first):
            return [] if body.travel_to(first) else None
        return plans.give_up("lane empty", ENTRY) if body.travel_to(self._end(way)) else None

    def _centre(self, step: Step) -> Next:
        """Get under the middle of the pallet near a position, passing an edge to find it."""
        body, lane = self._body, self._lane
        if self._count_legs() > _MOST_LEGS:
            return self._abandon(_HUNTING)
        middle = body.map.nearest(step.value)
        if middle is None or abs(middle - step.value) > lane.pitch_m / 2:
            return plans.give_up(f"the pallet at {step.value:.2f} m has gone", ENTRY)
        if body.map.is_measured(middle):
            return [] if body.travel_to(middle) else None
        if body.travel_to(step.value + lane.pallet_depth_m - lane.sensor_spacing_m + _CENTRED_M):
            return plans.give_up(f"the pallet at {step.value:.2f} m is longer than set", ENTRY)
        return None

    def _pick_up(self, step: Step) -> Next:
        body = self._body
        if not self.age_s:
            self._pickup.begin()
        here_m = body.travel.position_m
        middle = body.map.nearest(here_m) if body.lift.down else here_m
        if not body.sensors.under_pallet or middle is None or abs(middle - here_m) > _CENTRED_M:
            return self._abandon(f"no pallet stands squarely above the deck at {here_m:.2f} m")
        outcome = self._pickup.advance()
        if isinstance(outcome, str):
            body.refused_here = outcome.startswith("overload")
            return self._abandon(outcome)
        return [] if outcome else None

    def _lift_up(self, step: Step) -> Next:
        body = self._body
        if body.lift.goal is not None and body.lift.strained:
            raise Failed("overload: the pallet is far too heavy, or the lift binds")
        return [] if body.lift_to(body.lift.model.stroke_rad) else None

    def _carry(self, step: Step) -> Next:
        """Take the pallet to the last free place in a direction."""
        way = int(step.value)
        if (place := self._last_place(way, self._room(way))) is None:
            return plans.give_up("lane full", Step("find_place"), SET_DOWN, ENTRY)
        return [] if self._body.travel_to(place) else None

    def _deliver(self, step: Step) -> Next:
        """Take the pallet to the entry or the exit, waiting short of it while that is taken."""
        body, way = self._body, int(step.value)
        station_m, room_m = self._end(way), self._room(way)
        goal_m = station_m if room_m == station_m else self._last_place(way, room_m)
        if goal_m is not None and not body.travel_to(goal_m):
            self.age_s = min(self.age_s, 0.001)  # the wait begins at rest
            return None
        if goal_m == station_m:
            return []
        if body.room_m(way) == station_m:
            return [step]
        return self._wait(self._occupied(way), SET_DOWN, ENTRY)

    def _find_place(self, step: Step) -> Next:
        """If a pallet is fully up, go to the nearest place or end where it can stand."""
        body = self._body
        if not (body.lift.up and body.sensors.under_pallet):
            return []
        here_m, low_m, high_m = body.travel.position_m, body.room_m(-1), body.room_m(1)
        free = [p for p in (0.0, *self._places, self._lane.end_m) if low_m <= p <= high_m]
        return [Step("go", min(free, key=lambda place: abs(place - here_m), default=here_m))]

    def _try_lift(self, step: Step) -> Next:
        """Raise a deck that seems to be down, so that a frozen sensor shows before travel."""
        lift = self._body.lift
        if lift.goal is None and lift.height_mm >= TRIAL_MM:  # setting it down will show that
            return []
        return [] if self._body.lift_to(lift.model.angle_at(TRIAL_MM)) else None

    def _set_down(self, step: Step) -> Next:
        return [] if self._body.lift_to(0.0) else None

    def _close_up(self, step: Step) -> Next:
        """Move the first pallet that has a free place beyond it, and then look again."""
        way, lane = int(step.value), self._lane
        room_m = self._end(way)
        for middle in self._body.map.stored_m[::-way]:
            place = self._last_place(way, room_m)
            if place is not None and (place - middle) * way > ON_PLACE_M:
                if self.handled > len(self._places):
                    return plans.give_up("the pallets do not stay where they are put", ENTRY)
                move = [Step("go", middle), Step("centre", middle), Step("pick_up")]
                return [*move, Step("carry", way), SET_DOWN, Step("tally"), step]
            room_m = middle - way * (lane.pitch_m - GAP_TOLERANCE_M)
        return []

    def _tally(self, step: Step) -> Next:
        self.handled += 1
        return []

    def _fail(self, step: Step) -> Next:
        raise Failed(f"{step.text}, after {self.handled} moved" if self.handled else step.text)

    def _count_legs(self) -> int:
        """If one sensor finds a pallet and the other denies it, a search goes to and fro."""
        speed = self._body.travel.speed_m_s
        if abs(speed) > _LEG_M_S and speed * self._way <= 0:
            self._legs, self._way = self._legs + 1, 1 if speed > 0 else -1
        return self._legs

    def _abandon(self, reason: str) -> Next:
        self._body.halt()
        return plans.give_up(reason, SET_DOWN, ENTRY)

    def _wait(self, reason: str, *then: Step) -> Next:
        return plans.give_up(reason, *then) if self.age_s > self._lane.forklift_wait_s else None

    def _end(self, way: float) -> float:
        return self._lane.end_m if way > 0 else 0.0

    def _occupied(self, way: float) -> str:
        return f"the {'exit' if way > 0 else 'entry'} is occupied"

    def _room(self, way: int) -> float:
        """A limit that was seen once holds for the whole move, whatever the sensor says later."""
        room_m = self._body.room_m(way)
        if self._room_m is None or (room_m - self._room_m) * way < 0:
            self._room_m = room_m
        return self._room_m

    def _last_place(self, way: int, room_m: float) -> float | None:
        places = self._places[::-way]
        return next((place for place in places if (room_m - place) * way > -1e-6), None)
