"""What a feed axis learns about its own wear: fatigue, friction and backlash."""

from collections.abc import Sequence
from typing import Any

from machines.machining_centre.axes import LinearAxis, ScrewAxis
from machines.machining_centre.model import AxisModel
from machines.mechanics import fatigue
from machines.mechanics.friction import GRAVITY
from runtime.motion.average import Average
from runtime.motion.backlash import BacklashEstimate
from runtime.motion.spec import AxisSpec, BacklashSpec
from runtime.state import Stateful

WORN_FRICTION = 2.0
SIDES = ("", "second_")
_SLOWEST = 0.05  # of full speed
_SHORTEST_STROKE_S = 0.3
_PLAUSIBLE = 0.2, 5.0
_CONTACT_MM = 0.01
_WINDOW_MM = 0.5


class Fatigue(Stateful):
    """The share of its rated life that each nut, bearing set and the guides have used."""

    def __init__(self, axis: ScrewAxis) -> None:
        self.used = dict.fromkeys(self.parts(axis), 0.0)
        self._axis = axis
        self._set_n = fatigue.set_rating(1000 * axis.screw.bearing_rating_kn, axis.screw.bearings)

    @staticmethod
    def parts(axis: ScrewAxis) -> list[str]:
        screws = [side + part for side in SIDES[: len(axis.drives)] for part in ("nut", "bearing")]
        return [*screws, "guide"] if isinstance(axis, LinearAxis) else screws

    def take(self, loads_n: Sequence[float], distance_mm: float) -> None:
        """Take some travel, with each screw's axial load."""
        axis, used = self._axis, self.used
        screw, turns = axis.screw, distance_mm / axis.screw.lead_mm
        for side, load_n in zip(SIDES, loads_n, strict=False):
            on_nut_n = fatigue.with_preload(abs(load_n), screw.nut_preload_n)
            used[side + "nut"] += fatigue.ball_life_used(
                1000 * screw.nut_rating_kn, on_nut_n, turns
            )
            used[side + "bearing"] += fatigue.ball_life_used(self._set_n, abs(load_n), turns)
        if isinstance(axis, LinearAxis):
            guides, weight_n = axis.guides, 0.0 if axis.vertical else axis.mass_kg * GRAVITY
            each_n = (weight_n + guides.lever * abs(sum(loads_n))) / guides.carriages
            used["guide"] += fatigue.roller_life_used(
                1000 * guides.rating_kn, each_n, distance_mm / 1000
            )


class Friction(Stateful):
    """Over the model's. It compares a stroke each way, so that a standing force cancels."""

    def __init__(self, model: AxisModel, cycle_s: float) -> None:
        self.average = Average(memory=10)
        self._model = model
        self._fewest = _SHORTEST_STROKE_S / cycle_s
        self._strokes = {1: [0.0] * 4, -1: [0.0] * 4}  # samples, and the sums of their three values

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
        self.average.take(max(_PLAUSIBLE[0], min(share, _PLAUSIBLE[1])))


class Backlash(Stateful):
    """Gives the general estimate those readings of a scale at which the nut is pushing."""

    def __init__(self, model: AxisModel, spec: AxisSpec, count_mm: float) -> None:
        self.windup = 2 * model.give(model.guide_friction)
        """The elastic part of the lost motion."""
        step = 2 * count_mm
        self.estimate = BacklashEstimate(
            spec, BacklashSpec("none", step, 1, 0, 0.0, self.windup, 0.0, _WINDOW_MM)
        )
        self._contact = max(_CONTACT_MM, 4 * step)
        self._way, self._start = 0, 0.0

    def take(self, speed: float, load: float, gap: float) -> None:
        way = (speed > 0) - (speed < 0)
        if way != self._way:
            self.estimate.close()
            self._way, self._start = way, load
        elif (load - self._start) * way > self._contact:
            self.estimate.take(load, way, gap)


class Wear(Stateful):
    def __init__(self, model: AxisModel, spec: AxisSpec, cycle_s: float) -> None:
        axis = model.table
        self.friction = Friction(model, cycle_s)
        self.fatigue = Fatigue(axis) if isinstance(axis, ScrewAxis) else None
        self.backlash = Backlash(model, spec, axis.load_scale.count_mm) if axis.load_scale else None
        self.worn: str | None = None
        """What has reached its limit, as of the last move."""
        self._model = model
        self._cycle_s = cycle_s
        self._judged = True

    def take(
        self, motion: tuple[float, float, float], torques_nm: Sequence[float], *, cutting: bool
    ) -> None:
        """Take a cycle's travel, speed and acceleration, and what the motors gave for it."""
        travel, speed, acceleration = motion
        model, self._judged = self._model, False
        if not acceleration and not cutting:
            self.friction.take(travel, speed, sum(torques_nm) / len(torques_nm))
        if self.fatigue:
            friction = self.friction.average.value or 1.0
            passed = (model.passed_on(nm, speed, acceleration, friction) for nm in torques_nm)
            self.fatigue.take(
                [nm * model.newtons_per_nm for nm in passed], abs(speed) * self._cycle_s
            )

    def rest(self) -> None:
        if not self._judged:
            self.friction.close()
            self.worn, self._judged = self._judge(), True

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
