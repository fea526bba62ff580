"""The screw's friction: learned by height, and watched for torque that it does not explain."""

import statistics
from typing import Any

from machines.screw_platform.config import PlatformSettings
from machines.screw_platform.model import PlatformModel
from runtime import Stateful, clamp
from runtime.motion import Average, Axis

_SLOWEST_M_S = 0.005
_STEADY_M_S2 = 0.05
_SMOOTHING_S = 0.04
_SETTING_OFF_M, _SETTING_OFF_MEMORY_M, _MEMORY_M = 0.006, 0.001, 0.06
_USUAL_MEMORY_M, _OBSTACLE_M = 0.5, 0.1
_SAMPLE_SHARE = 0.3  # of a zone: a shorter visit teaches nothing
_PLAUSIBLE = 0.02, 0.6


class FrictionWatch(Stateful, version=1):
    """Friction changes over decimetres, and an obstruction within millimetres.

    So `present` follows the torque over the last 60 mm, and what is left over is unexplained.
    """

    zones: list[Average]
    present: float
    _usual: float
    _usual_m: float = 0.0  # the way that it is the mean of
    _obstructed: tuple[float, int] = (0.0, 0)  # where that last was, and in which direction
    _way: int = 0
    _zone: int = 0
    _travelled_m: float = 0.0
    _unexplained_nm: float = 0.0
    _sum: float = 0.0
    _sampled_m: float = 0.0

    def __init__(self, settings: PlatformSettings, model: PlatformModel, axis: Axis) -> None:
        self.zones = [Average(memory=3) for _ in range(settings.zones)]
        self.present = self._usual = settings.screw.friction
        self._settings = settings
        self._model = model
        self._axis = axis
        self._cycle_s = axis.wiring.drive.cycle_s
        self._zone_m = (settings.landings_m[-1] - settings.landings_m[0]) / settings.zones

    @property
    def known(self) -> list[float]:
        return [zone.value for zone in self.zones if zone.value is not None]

    @property
    def mean(self) -> float | None:
        return statistics.fmean(known) if (known := self.known) else None

    def expected(self, height_m: float) -> float:
        return self.zones[self._zone_at(height_m)].value or self.present

    def watch(self, causes: dict[str, str], load_kg: float, *, travelling: bool) -> None:
        reference, drive = self._axis.trajectory, self._axis.wiring.drive
        way = 1 if reference.speed > 0 else -1
        if not travelling or abs(reference.speed) < _SLOWEST_M_S or way != self._way:
            self._close_zone(keep=travelling)
            self._way, self._travelled_m, self._unexplained_nm = way, 0.0, 0.0
        elif drive.fresh:
            step_m = abs(reference.speed) * self._cycle_s
            self._travelled_m += step_m
            implied = self._model.friction(drive.torque_nm, way, reference.acceleration, load_kg)
            self._follow(implied, step_m)
            if not self._setting_off:
                self._judge(causes, load_kg)
                self._learn(implied, step_m)
            if self._travelled_m > _SETTING_OFF_M / 2 or not self._setting_off:
                self._watch_dryness(causes)  # sooner, since it may be a brake that stays closed

    def forget(self) -> None:
        for zone in self.zones:
            zone.forget()

    def export(self) -> list[Any]:
        return [zone.export() for zone in self.zones]

    def adopt(self, stored: list[Any]) -> None:
        for zone, values in zip(self.zones, stored, strict=True):
            zone.adopt(values)

    @property
    def _setting_off(self) -> bool:
        """At first any torque passes for friction, unless something was in the way here before."""
        at_m, way = self._obstructed
        again = way == self._way and abs(self._axis.trajectory.position - at_m) < _OBSTACLE_M
        return self._travelled_m < _SETTING_OFF_M and not again

    def _follow(self, implied: float, step_m: float) -> None:
        low, high = _PLAUSIBLE
        gain = min(1.0, step_m / (_SETTING_OFF_MEMORY_M if self._setting_off else _MEMORY_M))
        self.present = clamp(self.present + gain * (implied - self.present), low, high)
        # One rough start must not become the measure for every later try at an obstacle.
        self._usual_m = min(self._usual_m + step_m, _USUAL_MEMORY_M)
        self._usual += step_m / self._usual_m * (self.present - self._usual)

    def _judge(self, causes: dict[str, str], load_kg: float) -> None:
        s, reference = self._settings, self._axis.trajectory
        expected_nm = self._model.torque(
            reference.speed, reference.acceleration, load_kg, self.present
        )
        extra_nm = self._way * (self._axis.wiring.drive.torque_nm - expected_nm)
        self._unexplained_nm += min(1.0, self._cycle_s / _SMOOTHING_S) * (
            extra_nm - self._unexplained_nm
        )
        where = f"at {reference.position:.2f} m"
        if abs(self._unexplained_nm) > s.unexplained_torque_nm:
            alarm, word = (
                ("obstruction", "more") if self._unexplained_nm > 0 else ("belt_broken", "less")
            )
            causes.setdefault(
                alarm,
                f"the motor gives {abs(self._unexplained_nm):.1f} Nm {word} than it should {where}",
            )
            self._obstructed, self.present = (reference.position, self._way), self._usual

    def _watch_dryness(self, causes: dict[str, str]) -> None:
        if self.present > self._settings.nut.stop_friction:
            height_m = self._axis.trajectory.position
            causes["dry_nut"] = f"the friction is {self.present:.2f} at {height_m:.2f} m"

    def _learn(self, friction: float, step_m: float) -> None:
        reference = self._axis.trajectory
        if (zone := self._zone_at(reference.position)) != self._zone:
            self._close_zone(keep=True)
            self._zone = zone
        if abs(reference.acceleration) < _STEADY_M_S2:
            self._sum += friction * step_m
            self._sampled_m += step_m

    def _close_zone(self, *, keep: bool) -> None:
        if keep and self._sampled_m > _SAMPLE_SHARE * self._zone_m:
            self.zones[self._zone].take(
                clamp(self._sum / self._sampled_m, _PLAUSIBLE[0], _PLAUSIBLE[1])
            )
        self._sum = self._sampled_m = 0.0

    def _zone_at(self, height_m: float) -> int:
        zone = int((height_m - self._settings.landings_m[0]) / self._zone_m)
        return clamp(zone, 0, len(self.zones) - 1)
