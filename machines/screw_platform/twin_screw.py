"""The twin's screw, nut and belt. Angles and torques are as at the motor."""

import math

from machines.mechanics import GRAVITY, slide
from machines.screw_platform.config import PlatformSettings
from runtime import clamp
from runtime.twin import STEP_S, SimulatedDrive

_NUT_SHARE = 0.1  # of the inertia
_OBSTACLE_N_M = 1e5
_OILING_M = 2.0  # this much travel in a zone takes nearly two thirds of its dryness away
_DRYING_M, _DRY = 0.7, 0.4


class TwinScrew:
    def __init__(self, settings: PlatformSettings, lead_error: float) -> None:
        self.height_m = self.speed_m_s = 0.0
        self.motor_rad = self.motor_rad_s = self.motor_nm = 0.0
        self.load_kg = self.inertia = self.idle_nm = self.friction = 0.0
        self.extra_by_zone: list[float] = []
        """The friction that lack of oil adds. The oiler lessens it as it passes."""
        self.belt_broken = False
        self.dry_m: float | None = None
        """How far it has gone since its oil failed."""
        self.obstacle: tuple[float, int] | None = None
        """Its height, and the direction in which it is in the way."""
        self.obstacle_n = 0.0
        self._settings = settings
        self._thread = settings.screw.thread
        self._m_per_rad = settings.m_per_rad * (1 + lead_error)

    def friction_at(self, height_m: float) -> float:
        dry = 0.0 if self.dry_m is None else min(1.0, self.dry_m / _DRYING_M)
        extra = sum(share * self.extra_by_zone[zone] for zone, share in self._zones_at(height_m))
        return (self.friction + extra) * (1 - dry) + _DRY * dry

    def advance(self, dt_s: float, drive: SimulatedDrive, brake_nm: float) -> None:
        s, before_m = self._settings, self.height_m
        force_n = (s.own_mass_kg + self.load_kg) * GRAVITY
        if self.obstacle:
            at_m, way = self.obstacle
            self.obstacle_n = _OBSTACLE_N_M * max(0.0, (self.height_m - at_m) * way)
            force_n += way * self.obstacle_n
        friction = self.friction_at(self.height_m)
        up, down = (s.screw.torque_nm(1, friction, way) / s.drive.belt_ratio for way in (1, -1))
        load_nm, rubbing_nm = force_n * (up + down) / 2, abs(force_n) * (up - down) / 2 + brake_nm
        steps = math.ceil(dt_s / STEP_S - 1e-9)
        for _ in range(steps):
            self._step(dt_s / steps, drive, load_nm, rubbing_nm)
        drive.observe(self.motor_rad)
        moved_m = abs(self.height_m - before_m)
        if self.dry_m is not None:
            self.dry_m += moved_m
        for zone, share in self._zones_at(self.height_m):
            self.extra_by_zone[zone] *= 1 - share * moved_m / _OILING_M

    def _step(self, dt_s: float, drive: SimulatedDrive, load_nm: float, rubbing_nm: float) -> None:
        nut = (
            _NUT_SHARE * self.inertia
            + (self._settings.own_mass_kg + self.load_kg) * self._m_per_rad**2
        ) / dt_s
        rotor = (1 - _NUT_SHARE) * self.inertia / dt_s
        self.motor_nm = drive.turn(dt_s, self.motor_rad, self.motor_rad_s)
        motor_push = self.motor_rad_s * rotor + self.motor_nm
        nut_push = self.speed_m_s / self._m_per_rad * nut - load_nm
        if self.belt_broken:
            self.motor_rad_s = slide(motor_push, self.idle_nm, rotor)
            self.speed_m_s = slide(nut_push, rubbing_nm, nut) * self._m_per_rad
        else:
            self.motor_rad_s = slide(motor_push + nut_push, rubbing_nm + self.idle_nm, rotor + nut)
            self.speed_m_s = self.motor_rad_s * self._m_per_rad
        self.motor_rad += self.motor_rad_s * dt_s
        self.height_m += self.speed_m_s * dt_s

    def _zones_at(self, height_m: float) -> list[tuple[int, float]]:
        """Return the zones that count at a height, with their shares: neighbours blend."""
        if not (count := len(self.extra_by_zone)):
            return []
        landings = self._settings.landings_m
        place = (height_m - landings[0]) / (landings[-1] - landings[0]) * count - 0.5
        below = math.floor(place)
        shares = ((below, 1 - place + below), (below + 1, place - below))
        return [(clamp(zone, 0, count - 1), share) for zone, share in shares]
