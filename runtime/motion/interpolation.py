"""A straight move of several axes: one trajectory, of which each axis takes its share."""

from collections.abc import Iterator, Mapping

from runtime.base.state import Stateful
from runtime.motion.spec import Limits
from runtime.motion.trajectory import Trajectory


class LinearInterpolation(Stateful, version=1):
    """The path is measured in the unit of the axis that has furthest to go.

    Its limits are the tightest that any axis sets, so no straight move could be faster.
    """

    path: Trajectory
    """The motion along the line."""
    shares: dict[str, float]
    """How far each axis goes for a unit of the path."""
    speed: float = 0.0
    """The limit that the path is planned with."""
    _starts: dict[str, float]
    _limits: Limits
    _end: float | None = None

    def __init__(self, cycle_s: float) -> None:
        self.path = Trajectory(cycle_s)
        self.shares = {}
        self._starts = {}
        self._limits = Limits(1.0, 1.0, 1.0)

    def lay(
        self, starts: Mapping[str, float], ends: Mapping[str, float], limits: Mapping[str, Limits]
    ) -> None:
        """Choose the line, from rest. A single axis may be given a new end in motion."""
        if self.path.moving:
            ((name, share),) = self.shares.items()
            self._end = (ends[name] - self._starts[name]) / share
            return
        self._end = length = max(abs(ends[name] - starts[name]) for name in ends)
        self._starts = dict(starts)
        self.shares = {
            name: (ends[name] - starts[name]) / length if length else 1.0 for name in ends
        }
        own = [(limits[name], abs(share)) for name, share in self.shares.items() if share]
        self._limits = Limits(
            min(limit.speed / share for limit, share in own),
            min(limit.acceleration / share for limit, share in own),
            min(limit.jerk / share for limit, share in own),
        )
        self.path.rest_at(0.0)

    @property
    def top_speed(self) -> float:
        """The fastest that all axes allow, along the path."""
        return self._limits.speed

    def run(self, speed: float) -> None:
        """Go to the end at no more than `speed`. That may change on the way, until a stop."""
        if self._end is not None:
            limits, speed = self._limits, min(speed, self._limits.speed)
            self.path.move_to(self._end, Limits(speed, limits.acceleration, limits.jerk))
            self.speed = speed

    def stop(self) -> None:
        """Ramp down without leaving the line."""
        self._end = None
        self.path.stop()

    def advance(self) -> Iterator[tuple[str, float, float, float]]:
        """Yield each axis's name, position, speed and acceleration for this cycle."""
        path = self.path
        path.advance()
        for name, share in self.shares.items():
            position = self._starts[name] + share * path.position
            yield name, position, share * path.speed, share * path.acceleration
