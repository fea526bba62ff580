"""The twin's moving parts. Shafts' angles, speeds and torques are as at the motor."""

import math

from machines.mechanics import GRAVITY, slide
from machines.shuttle.config import ShuttleSettings
from machines.shuttle.model import LiftModel
from runtime import clamp
from runtime.twin import SimulatedDrive

_OPENING_S = 0.05
_HOLDS_NM, _WORN_NM, _DRAG_NM = 12.0, 1.2, 0.3
_BEFORE_PULL_IN = 0.6  # of the coil's current
_ROUGHNESS = 0.05  # the lift's friction varies by this along its way


class Rotor:
    def __init__(self, drive: SimulatedDrive) -> None:
        self.drive = drive
        self.angle = self.speed = 0.0
        self.inertia = 1.0
        self.friction_nm = self.brake_nm = 0.0

    def step(
        self, dt_s: float, load_nm: float, friction_nm: float = 0.0, inertia: float = 0.0
    ) -> None:
        resistance = (self.inertia + inertia) / dt_s
        push = self.speed * resistance + self.drive.turn(dt_s, self.angle, self.speed) - load_nm
        self.speed = slide(push, self.friction_nm + self.brake_nm + friction_nm, resistance)
        self.angle += self.speed * dt_s


class Coupling:
    """A springy shaft that slips at `holds_nm`, and creeps under load by `creep` a newton metre."""

    def __init__(self, stiffness: float, damping: float) -> None:
        self.holds_nm = math.inf
        self.creep = 0.0
        self._stiffness = stiffness
        self._damping = damping
        self._spring_nm = 0.0

    def torque(self, dt_s: float, driving: float, driven: float) -> float:
        most = self.holds_nm
        if not most:
            self._spring_nm = 0.0
            return 0.0
        twisting = driving - driven - self.creep * self._spring_nm * abs(driving)
        self._spring_nm = clamp(self._spring_nm + self._stiffness * twisting * dt_s, -most, most)
        return clamp(self._spring_nm + self._damping * twisting, -most, most)


class TwinClutch:
    """Sticking and dragging are faults of the release, so they begin when it next opens."""

    def __init__(self, coupling: Coupling) -> None:
        self.coupling = coupling
        self.faults: set[str] = set()
        self.closing_s = 0.0
        self.closed = False
        self.current = 0.0
        """As a share of the full one."""
        self.engagements = 0
        self._pulled_in = self._dragging = False
        self._moving_s = 0.0

    def advance(self, dt_s: float, *, energised: bool) -> bool:
        """Return whether it has just closed or opened."""
        energised &= "fails_to_close" not in self.faults or self._pulled_in
        self._moving_s = self._moving_s + dt_s if energised != self._pulled_in else 0.0
        if self._moving_s >= (self.closing_s if energised else _OPENING_S) - 1e-9:
            self._pulled_in, self._dragging = energised, not energised
            self.engagements += energised
        self._dragging &= "drags" in self.faults
        was_closed, self.closed = (
            self.closed,
            self._pulled_in or (self.closed and "sticks" in self.faults),
        )
        self.current = (
            1.0
            if energised and self._pulled_in
            else _BEFORE_PULL_IN * (energised or self._pulled_in)
        )
        holds_nm = _WORN_NM if "slips" in self.faults else _HOLDS_NM
        self.coupling.holds_nm = holds_nm if self.closed else _DRAG_NM * self._dragging
        return self.closed != was_closed


class Chassis:
    """The wheels, which grip or skid, and the body that they carry."""

    def __init__(self, settings: ShuttleSettings) -> None:
        self.position_m = self.speed_m_s = self.wheel_speed = 0.0
        self.m_per_rad = settings.travel.m_per_rad
        self.mass_kg = settings.own_mass_kg
        self.rolling = self.grip = self.brake_nm = 0.0
        self._wheel_inertia = settings.travel.inertia_kg_m2

    def step(self, dt_s: float, torque_nm: float) -> None:
        radius, mass = self.m_per_rad, self.mass_kg
        wheel, body = self._wheel_inertia / dt_s, mass * radius / dt_s
        friction_nm = self.brake_nm + self.rolling * mass * GRAVITY * radius
        push = self.wheel_speed * wheel + torque_nm
        speed = slide(push + body * self.speed_m_s, friction_nm, wheel + body * radius)
        change, most = speed * radius - self.speed_m_s, self.grip * GRAVITY * dt_s
        if abs(change) > most:
            change = math.copysign(most, change)
            speed = slide(push - body * change, friction_nm, wheel)
        self.wheel_speed = speed
        self.speed_m_s += change
        self.position_m += self.speed_m_s * dt_s


class Deck:
    """Its height comes from the geometry itself, not from the tables that control uses."""

    def __init__(self, settings: ShuttleSettings) -> None:
        self.angle = self.speed = self.height_mm = 0.0
        self.weight_nm = self.friction_nm = self.inertia = 0.0
        self._settings = settings
        self._linkage = None if settings.has_clutches else settings.crank.linkage
        self._measured_at: float | None = None
        self._gain = 0.0

    def measure(self) -> None:
        s = self._settings
        if self.angle != self._measured_at:
            self._measured_at = self.angle
            if self._linkage:
                crank = self.angle / s.crank.ratio
                self.height_mm = self._linkage.rise(crank)
                self._gain = self._linkage.gain(crank) / s.crank.ratio / 1000
            else:
                self._gain = s.jacks.lead_mm / s.jacks.ratio / math.tau / 1000
                self.height_mm = 1000 * self._gain * self.angle

    def load(self, model: LiftModel, pallet_kg: float) -> None:
        """Work out the torques of this cycle."""
        self.measure()
        mass = model.lifted_kg(self.height_mm, pallet_kg)
        weight_nm, rough = mass * GRAVITY * self._gain, 1 + _ROUGHNESS * math.sin(self.angle / 17)
        self.weight_nm = weight_nm * model.passed
        self.friction_nm = abs(weight_nm) * model.rubbed * rough
        self.inertia = mass * self._gain**2

    def step_jacks(self, dt_s: float, torque_nm: float, idle_nm: float) -> None:
        resistance = (self._settings.jacks.inertia_kg_m2 + self.inertia) / dt_s
        push = self.speed * resistance + torque_nm - self.weight_nm
        self.speed = slide(push, self.friction_nm + idle_nm, resistance)
        self.angle += self.speed * dt_s
