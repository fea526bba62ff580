"""What a feed axis learns about its own wear: fatigue, friction and backlash."""

from collections.abc import Sequence
from typing import Any

from machines.machining_centre.axes import LinearAxis, ScrewAxis
from machines.machining_centre.life import Fatigue, Loads
from machines.machining_centre.model import AxisModel
from runtime import Stateful, clamp
from runtime.motion import Average, AxisSpec, BacklashEstimate, BacklashSpec

WORN_FRICTION = 2.0
_SLOWEST = 0.05  # of full speed
_SHORTEST_STROKE_S = 0.3
_PLAUSIBLE = 0.2, 5.0
_CONTACT_MM = 0.01
_WINDOW_MM = 3.0  # several swings of a load that a reversal has set ringing


class Friction(Stateful, version=1):
    """Over the model's. It compares a stroke each way, so that a standing force cancels."""

    average: Average
    _strokes: dict[int, list[float]]  # samples, and the sums of their three values

    def __init__(self, model: AxisModel, cycle_s: float) -> None:
        self.average = Average(memory=10)
        self._model = model
        self._fewest = _SHORTEST_STROKE_S / cycle_s
        self._strokes = {1: [0.0] * 4, -1: [0.0] * 4}

    def take(self, travel: float, speed: float, torque_nm: float) -> None:
        """Take a sample at steady speed, out of the cut."""
        model = self._model
        if abs(speed) > _SLOWEST * model.top_speed:
            weight, way = model.weight_at(travel), 1 if speed > 0 else -1
            sample = 1, torque_nm - weight, model.drag(speed) + model.guide_friction, weight
            self._strokes[way] = [a + b for a, b in zip(self._strokes[way], sample, strict=True)]

    def close(self) -> None:
        """Call it at rest."""
        if min(stroke[0] for stroke in self._strokes.values()) < self._fewest:
            return
        ahead, back = ([total / n for total in sums] for n, *sums in self._strokes.values())
        self._strokes = {1: [0.0] * 4, -1: [0.0] * 4}
        standing, guides = (ahead[0] + back[0]) / 2, self._model.guide_friction
        passed = abs(ahead[2] + standing + guides) + abs(back[2] + standing - guides)
        share = (ahead[0] - back[0]) / (ahead[1] + back[1] + self._model.rub * passed)
        self.average.take(clamp(share, _PLAUSIBLE[0], _PLAUSIBLE[1]))


class Backlash(Stateful, version=1):
    """Gives the general estimate those readings of a scale at which the nut is pushing."""

    estimate: BacklashEstimate
    _way: int = 0
    _start: float = 0.0

    def __init__(self, model: AxisModel, spec: AxisSpec, count_mm: float) -> None:
        self.windup = 2 * model.give(model.guide_friction)
        """The elastic part of the lost motion."""
        step = 2 * count_mm
        self.estimate = BacklashEstimate(
            spec, BacklashSpec("none", step, 1, 0, 0.0, self.windup, 0.0, _WINDOW_MM)
        )
        self._contact = max(_CONTACT_MM, 4 * step)

    def take(self, speed: float, load: float, gap: float) -> None:
        way = (speed > 0) - (speed < 0)
        if way != self._way:
            self.estimate.close()
            self._way, self._start = way, load
        elif (load - self._start) * way > self._contact:
            self.estimate.take(load, way, gap)


class Wear(Stateful, version=1):
    friction: Friction
    fatigue: Fatigue | None
    backlash: Backlash | None
    _loads: Loads | None
    worn: str | None = None
    """What has reached its limit, as of the last move."""
    _judged: bool = True

    def __init__(self, model: AxisModel, spec: AxisSpec, cycle_s: float) -> None:
        axis = model.table
        self.friction = Friction(model, cycle_s)
        self.fatigue = Fatigue(axis) if isinstance(axis, ScrewAxis) else None
        self.backlash = Backlash(model, spec, axis.load_scale.count_mm) if axis.load_scale else None
        self._loads = Loads(model, self.fatigue) if self.fatigue else None
        self._model = model
        self._cycle_s = cycle_s

    def take(
        self, motion: tuple[float, float, float], torques_nm: Sequence[float], *, cutting: bool
    ) -> None:
        """Take a cycle's travel, speed and acceleration, and what the motors gave for it."""
        travel, speed, acceleration = motion
        self._judged = False
        if not acceleration and not cutting:
            self.friction.take(travel, speed, sum(torques_nm) / len(torques_nm))
        if self._loads:
            friction = self.friction.average.value or 1.0
            self._loads.take(motion, torques_nm, abs(speed) * self._cycle_s, friction)

    def rest(self) -> None:
        if not self._judged:
            self.friction.close()
            if self._loads:
                self._loads.close()
            self.worn, self._judged = self._judge(), True

    def set_life(self, part: str, used: float) -> None:
        assert self.fatigue
        self.fatigue.used[part], self._judged = used, False

    def forget(self, part: str) -> None:
        (
            self.backlash.estimate
            if self.backlash and part == "backlash"
            else self.friction.average
        ).forget()
        self._judged = False

    def _judge(self) -> str | None:
        axis, used = self._model.table, self.fatigue.used if self.fatigue else {}
        if spent := [part for part, share in used.items() if share >= 1]:
            return f"its {spent[0].replace('_', ' ')} has used its rated life"
        if (friction := self.friction.average.value or 0) >= WORN_FRICTION:
            return f"its friction is {friction:.0%} of the model's"
        backlash = self.backlash and self.backlash.estimate.overall
        if isinstance(axis, LinearAxis) and backlash and backlash >= axis.worn_backlash_mm:
            return f"its backlash is {backlash:.3f} mm; the limit is {axis.worn_backlash_mm:g} mm"
        return None

    def export(self) -> dict[str, Any]:
        return {
            "friction": self.friction.average.export(),
            "life_used": dict(self.fatigue.used) if self.fatigue else None,
            "backlash": self.backlash.estimate.export() if self.backlash else None,
        }

    def adopt(self, stored: dict[str, Any]) -> None:
        self._judged = False
        self.friction.average.adopt(stored["friction"])
        if self.fatigue:
            self.fatigue.used = dict(stored["life_used"])
        if self.backlash:
            self.backlash.estimate.adopt(stored["backlash"])
