"""The machining centre's mechanism: its commands, and the order of its parts in a cycle."""

import math

from machines.machining_centre.axes import ScrewAxis
from machines.machining_centre.climate import Climate
from machines.machining_centre.config import MillSettings
from machines.machining_centre.feed import Feed
from machines.machining_centre.feed_axis import FeedAxis
from machines.machining_centre.moves import WAKING_S, Move, MoveState
from runtime import Refused
from runtime.machine import Alarms, Hardware, Mechanism


class Mill(Mechanism, version=1):
    feeds: dict[str, FeedAxis]
    feed: Feed
    climate: Climate
    _move: Move
    _enabled: bool = False
    _to_home: list[list[str]]  # the first group is under way, or waking
    _searching: bool = False

    def __init__(self, settings: MillSettings, hardware: Hardware, alarms: Alarms) -> None:
        super().__init__(hardware, alarms)
        inputs, outputs, analogue = (
            1 + max(settings.channels(sort).values(), default=-1)
            for sort in ("input", "output", "analogue")
        )
        io = hardware.add_io(settings.io, inputs=inputs, outputs=outputs, analogue_inputs=analogue)
        self.settings = settings
        self.feeds = {name: FeedAxis(name, settings, hardware, io) for name in settings.axes}
        self.axes = {f"{name}.": feed.axis for name, feed in self.feeds.items()}
        self.feed = Feed(settings, io, hardware.cycle_s)
        self.climate = Climate(settings, self.feeds, io, hardware.cycle_s)
        self._move = Move(self.feeds, hardware.cycle_s)
        self._to_home = []

    @property
    def at_rest(self) -> bool:
        return not self._move.moving and all(feed.at_rest for feed in self.feeds.values())

    def home(self) -> float:
        self._to_home = [list(group) for group in self.settings.homing_groups if group]
        self._searching = False
        return sum(WAKING_S + feed.axis.homing.longest_s for feed in self.feeds.values())

    def check_homed(self) -> None:
        if lost := [name for name, feed in self.feeds.items() if not feed.homed]:
            raise Refused(f"there is no reference for {', '.join(lost)}; send home first")

    def move_to(self, feed_mm_s: float | None = None, **targets: float) -> float:
        """Take targets such as `x_mm`. The feed is along the path of the linear axes."""
        if not targets:
            names = ", ".join(f"{name}_{feed.table.unit}" for name, feed in self.feeds.items())
            raise Refused(f"give at least one of {names}")
        self.check_homed()
        ends = {key.partition("_")[0]: target for key, target in targets.items()}
        ends = {name: self.feeds[name].axis.target_for(end) for name, end in ends.items()}
        ways = {name: end - self.feeds[name].reference for name, end in ends.items()}
        for name, way in ways.items():
            if abs(way) > self.feeds[name].axis.spec.tolerances.in_position:
                self.permit(way, f"{name}.")
        linear = {name: abs(way) for name, way in ways.items() if name in self.settings.linear}
        length = math.hypot(*linear.values())
        speeds = {n: feed_mm_s * way / length for n, way in linear.items() if feed_mm_s and way}
        speeds = {name: speed for name, speed in speeds.items() if speed}  # a tiny way rounds to 0
        return self._move.start(ends, speeds, self.feed.override)

    def jog(self, name: str, speed: float) -> float:
        self.permit(speed, f"{name}.")
        end, speed = self.feeds[name].plan_jog(speed)
        return self._move.start({name: end}, {name: speed}, None)

    def set_override(self, override_percent: float) -> float:
        self.feed.override = override_percent / 100
        return 0.0

    def supervise(self, causes: dict[str, str]) -> None:
        self.feed.supervise(causes)
        cutting = self.feed.cutting
        for name, feed in self.feeds.items():
            found: dict[str, str] = {}
            feed.supervise(found, cutting=cutting)
            for alarm, detail in found.items():
                causes[f"{name}.{alarm}"] = detail
        self.climate.supervise(causes)
        slowed = self._move.chart.state is MoveState.RUNNING and self._move.overridable
        self.pace = min(self.feed.share, 1.0) if slowed else 1.0

    def work(self) -> bool:
        for feed in self.feeds.values():
            feed.commanded = True
        return self._home_on() if self._to_home else self._move.work(self.feed.share)

    def move(self) -> None:
        self._move.advance()
        homing = self._to_home[0] if self._to_home else ()
        for name, feed in self.feeds.items():
            if self._enabled and feed.table.sinks:
                needed = name in homing or self._move.needs(name) or not feed.at_rest
                feed.duty.stand_by(needed=needed)
            feed.move()

    def power_on(self) -> None:
        self._enabled = True
        super().power_on()

    def power_off(self) -> None:
        self._stand_down()
        super().power_off()

    def halt(self) -> None:
        self._to_home = []
        self._move.halt()
        super().halt()

    def quick_stop(self) -> None:
        self._stand_down()
        self._move.abandon()
        super().quick_stop()

    @property
    def build(self) -> str:
        return " ".join(
            f"{name}:{axis.unit}:{axis.screw.length_mm if isinstance(axis, ScrewAxis) else 0:g}"
            for name, axis in self.settings.axes.items()
        )

    def learned_parts(self) -> dict[str, FeedAxis]:
        return self.feeds

    def pass_time(self, seconds: float) -> None:
        for feed in self.feeds.values():
            feed.rest(seconds)
        self.climate.step_all()  # a sensor has the last word, before anything can move

    def _stand_down(self) -> None:
        self._enabled = False
        for feed in self.feeds.values():
            feed.duty.release()

    def _home_on(self) -> bool:
        """A failure raises its alarm in the next cycle, so the next group must not start."""
        group = [self.feeds[name] for name in self._to_home[0]]
        if not self._searching:
            if all(feed.axis.power.on for feed in group):
                self._searching = True
                for feed in group:
                    feed.axis.home()
        elif all(feed.at_rest and feed.homed for feed in group):
            self._to_home, self._searching = self._to_home[1:], False
        return not self._to_home
