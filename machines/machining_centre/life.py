"""The fatigue life that nuts, bearings and guides have used, from their loads and travel."""

from collections.abc import Sequence

from machines.machining_centre import fatigue
from machines.machining_centre.axes import LinearAxis, ScrewAxis
from machines.machining_centre.model import AxisModel
from machines.mechanics import GRAVITY
from runtime import Stateful

SIDES = ("", "second_")


class Fatigue(Stateful, version=1):
    """The share of its rated life that each nut, bearing set and the guides have used."""

    used: dict[str, float]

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


class Loads(Stateful, version=1):
    """Gives `Fatigue` the screws' loads. At steady speed those come from the motors' torque.

    On a ramp, set-points that come in steps make the torque that a drive reports unreliable.
    So ramps are booked when the move ends: the model's load, and what the steady part added to it.
    """

    _outside_nm: float = 0.0
    _steady_mm: float = 0.0
    _ramps: dict[int, list[float]]  # distance and its sum with the load, by sort

    def __init__(self, model: AxisModel, fatigue: Fatigue) -> None:
        self._model = model
        self._fatigue = fatigue
        self._ramps = {}

    def take(
        self,
        motion: tuple[float, float, float],
        torques_nm: Sequence[float],
        mm: float,
        friction: float,
    ) -> None:
        model, (_, speed, acceleration) = self._model, motion
        modelled_nm = model.passed(*motion)
        if acceleration:
            ramp = self._ramps.setdefault(2 * (speed > 0) + (acceleration > 0), [0.0, 0.0])
            ramp[:] = ramp[0] + mm, ramp[1] + mm * modelled_nm
            return
        passed_nm = [model.passed_on(torque_nm, speed, friction) for torque_nm in torques_nm]
        self._fatigue.take([nm * model.newtons_per_nm for nm in passed_nm], mm)
        self._steady_mm += mm
        outside_nm = sum(passed_nm) / len(passed_nm) - modelled_nm
        self._outside_nm += (outside_nm - self._outside_nm) * mm / self._steady_mm

    def close(self) -> None:
        """Call it at rest."""
        for mm, total in self._ramps.values():
            load_n = (total / mm + self._outside_nm) * self._model.newtons_per_nm
            self._fatigue.take([load_n] * len(self._model.table.drives), mm)
        self._ramps, self._steady_mm = {}, 0.0
