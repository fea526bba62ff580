"""A jerk-limited reference that can be sent elsewhere at any moment."""

import math

from ruckig import ControlInterface, InputParameter, Ruckig, RuckigError
from ruckig import Trajectory as Profile

from runtime.base.errors import Failed, Refused
from runtime.base.state import Record, Stateful
from runtime.motion.spec import Limits

_EDGE, _HAIR = 1e-5, 1e-8
_LEAST_LIMIT = 1e-9  # far below any real one, in any unit


class NoTrajectory(Refused, Failed):
    """Nothing has changed. It refuses a command that is starting, and fails one that runs."""


def require_usable(limits: Limits) -> None:
    if flaw := _flaw(limits):
        raise NoTrajectory(flaw)


class Plan(Record, frozen=True):
    """All that ruckig was given, since its own objects cannot be exported."""

    position: float
    speed: float
    acceleration: float
    target: float | None
    """None is a stop, wherever that ends."""
    limits: Limits


class Trajectory(Stateful, version=1):
    """It advances by one cycle's time in each cycle, however late that cycle is."""

    derived = ("_profile",)

    position: float = 0.0
    """In this cycle."""
    speed: float = 0.0
    """In this cycle."""
    acceleration: float = 0.0
    """In this cycle."""
    moving: bool = False
    """It has not come to its end yet."""
    duration_s: float = 0.0
    _time_s: float = 0.0
    _plan: Plan | None = None

    def __init__(self, cycle_s: float) -> None:
        self._cycle_s = cycle_s
        self._profile = Profile(1)

    def rest_at(self, position: float) -> None:
        """Stand at `position`, at once."""
        self.position, self.speed, self.acceleration = position, 0.0, 0.0
        self.moving = False
        self._plan = None

    def follow(self, position: float, speed: float, acceleration: float) -> None:
        """Take this cycle's reference from a leader, who must end with `rest_at`."""
        self.position, self.speed, self.acceleration = position, speed, acceleration
        self.moving = True
        self._plan = None

    def move_to(self, target: float, limits: Limits) -> None:
        """Go to `target` from the present state. Unusable limits refuse or fail the command."""
        require_usable(limits)
        if not math.isfinite(target):
            raise NoTrajectory(f"the target is {target:g}, which is no position")
        try:
            self._start(target, limits)
        except ArithmeticError:
            raise NoTrajectory(
                f"no move to {target:g} can be planned at a speed of {limits.speed:g}, an "
                f"acceleration of {limits.acceleration:g} and a jerk of {limits.jerk:g}"
            ) from None

    def stop(self, limits: Limits | None = None) -> None:
        """Come to rest within `limits`, or else within those of the move. It is never refused."""
        if limits and _flaw(limits):
            limits = None
        if self._plan is not None and (limits or self._plan.target is not None):
            self._start(None, limits or self._plan.limits)

    def advance(self) -> None:
        """Go on by one cycle. An axis does this for its own."""
        if self._plan is None:
            return
        self._time_s += self._cycle_s
        if self._time_s < self.duration_s:
            (self.position,), (self.speed,), (self.acceleration,) = self._profile.at_time(
                self._time_s
            )
        elif self._plan.target is None:
            self.rest_at(self._profile.at_time(self.duration_s)[0][0])
        else:
            self.rest_at(self._plan.target)

    def rebuild(self) -> None:
        if self._plan is not None:
            self._profile = _calculate(self._plan)

    def _start(self, target: float | None, limits: Limits) -> None:
        plan = Plan(self.position, self.speed, self.acceleration, target, limits)
        self._profile = _calculate(plan)
        self._plan = plan
        self._time_s = 0.0
        self.duration_s = self._profile.duration
        self.moving = True


def _flaw(limits: Limits) -> str:
    for name in ("speed", "acceleration", "jerk"):
        if not (value := getattr(limits, name)) >= _LEAST_LIMIT:  # nor is NaN
            return f"the {name} limit is {value:g}, and a move needs at least {_LEAST_LIMIT:g}"
    return ""


def _calculate(plan: Plan) -> Profile:
    # State to state only: given waypoints, ruckig would ask a cloud service.
    given = InputParameter(1)
    given.current_position = [plan.position]
    given.current_velocity = [plan.speed]
    given.current_acceleration = [plan.acceleration]
    # From a state that is easing exactly into the speed limit, rounding can make ruckig choose a
    # detour through standstill. A hair of extra room keeps it off that edge.
    heading_for = abs(
        plan.speed + plan.acceleration * abs(plan.acceleration) / (2 * plan.limits.jerk)
    )
    on_edge = plan.acceleration and abs(heading_for / plan.limits.speed - 1) < _EDGE
    given.max_velocity = [
        max(plan.limits.speed, heading_for * (1 + _HAIR)) if on_edge else plan.limits.speed
    ]
    given.max_acceleration = [plan.limits.acceleration]
    given.max_jerk = [plan.limits.jerk]
    if plan.target is None:
        given.control_interface = ControlInterface.Velocity
    else:
        given.target_position = [plan.target]
    profile = Profile(1)
    try:
        result = Ruckig(1).calculate(given, profile)
    except RuckigError as error:
        raise ArithmeticError(f"ruckig found no trajectory for {plan}") from error
    if result.value < 0:
        raise ArithmeticError(f"ruckig found no trajectory for {plan}: {result.name}")
    return profile
