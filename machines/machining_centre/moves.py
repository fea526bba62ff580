"""A move of some axes along a straight line, from waking them until they have settled."""

import math
from collections.abc import Mapping
from enum import StrEnum, auto

from machines.machining_centre.feed_axis import FeedAxis
from runtime import Refused, Statechart, Stateful, Transitions
from runtime.motion import SETTLING_LIMIT_S, LinearInterpolation


class MoveState(StrEnum):
    IDLE = auto()
    WAKING = auto()
    RUNNING = auto()
    SETTLING = auto()


S = MoveState
# fmt: off
MOVE: Transitions[MoveState] = (
    (S.IDLE,                            "start",   S.WAKING),
    (S.WAKING,                          "awake",   S.RUNNING),
    ((S.WAKING, S.RUNNING),             "arrived", S.SETTLING),
    (S.SETTLING,                        "start",   S.WAKING),
    ((S.WAKING, S.RUNNING, S.SETTLING), "end",     S.IDLE),
)
# fmt: on

WAKING_S = 2.0
_NO_WAY = 1e-6
_WORTH_A_CHANGE = 0.01  # of the speed


class Move(Stateful, version=1):
    chart: Statechart[MoveState]
    ends: dict[str, float]
    overridable: bool = True
    _line: LinearInterpolation
    _speed: float = 0.0  # along the line, before any override

    def __init__(self, feeds: Mapping[str, FeedAxis], cycle_s: float) -> None:
        self.chart = Statechart(MOVE)
        self.ends = {}
        self._feeds = dict(feeds)
        self._line = LinearInterpolation(cycle_s)

    @property
    def moving(self) -> bool:
        return self._line.path.moving

    def needs(self, name: str) -> bool:
        if self.chart.state is S.IDLE:
            return self.moving and name in self._line.shares
        return name in self.ends

    def start(
        self, ends: Mapping[str, float], speeds: Mapping[str, float], share: float | None
    ) -> float:
        """Go to `ends`, with no axis faster than in `speeds`. Return the longest that can take.

        `share` is the override as it stands, or None if none applies to this move.
        """
        feeds = self._feeds
        ways = {name: abs(end - feeds[name].reference) for name, end in ends.items()}
        duration_s = max(
            way / min(speeds.get(name, math.inf), feeds[name].model.limits.speed)
            for name, way in ways.items()
        )
        for name, end in ends.items() if duration_s and share else ():
            feed, slowed_s = feeds[name], duration_s / min(share or 1.0, 1.0)
            try:
                feed.duty.permit(feed.axis.trajectory.position, feed.table.travel_at(end), slowed_s)
            except Refused as refusal:
                raise Refused(f"{name}: {refusal}") from None
        self.ends, self.overridable = dict(ends), share is not None
        self._speed = max(ways.values()) / duration_s if duration_s else math.inf
        if self.chart.state is S.RUNNING:
            self._lay(share or 1.0)
        elif self.chart.state is not S.WAKING:
            self.chart.fire("start")
        ramps_s = 4 * max(feeds[name].table.ramp_s for name in ends)
        return WAKING_S + 2 * duration_s + ramps_s + SETTLING_LIMIT_S

    def work(self, share: float) -> bool:
        """Return whether it is done."""
        chart, line = self.chart, self._line
        share = share if self.overridable else 1.0
        if chart.state is S.WAKING:
            if all(self._feeds[name].axis.power.on for name in self.ends):
                chart.fire("awake" if self._lay(share) else "arrived")
        elif chart.state is S.RUNNING:
            wanted = min(self._speed * share, line.top_speed)
            whole = share == 1 and wanted != line.speed
            if not self.moving:
                chart.fire("arrived")
            elif whole or abs(wanted / line.speed - 1) > _WORTH_A_CHANGE:
                line.run(wanted)
        elif chart.state is S.SETTLING:
            self._settle()
        return chart.state is S.IDLE

    def advance(self) -> None:
        if self.moving:
            for name, *reference in self._line.advance():
                self._feeds[name].follow(*reference)

    def halt(self) -> None:
        """Ramp down along the line."""
        self._line.stop()
        if self.chart.state is not S.IDLE:
            self.chart.fire("end")

    def abandon(self) -> None:
        """The drives stop by themselves."""
        self._line.path.rest_at(0.0)

    def _lay(self, share: float) -> bool:
        feeds, line = self._feeds, self._line
        starts = {name: feeds[name].reference for name in self.ends}
        ends = {
            n: end for n, end in self.ends.items() if self.moving or abs(end - starts[n]) > _NO_WAY
        }
        for name in self.ends:
            feeds[name].in_position.begin()
        if ends:
            line.lay(starts, ends, {name: feeds[name].model.limits for name in ends})
            line.run(self._speed * share)
        return bool(ends)

    def _settle(self) -> None:
        feeds = [self._feeds[name] for name in self.ends]
        settled = [feed.settle() for feed in feeds]
        if all(settled) and all(feed.at_rest for feed in feeds):
            self.chart.fire("end")
