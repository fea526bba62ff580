"""Power screws, in SI units."""

import math
from dataclasses import dataclass

TRAPEZOIDAL = math.radians(15)
_FIRST_THREAD_SHARE = 0.38
_BEARING_THREADS = 10


@dataclass(frozen=True)
class Thread:
    """Torques act in the direction that raises the load, and leave the collar out."""

    lead: float
    mean_diameter: float
    flank_angle: float = TRAPEZOIDAL

    @property
    def lead_angle(self) -> float:
        """γ = atan(l / (π·d))"""
        return math.atan(self.lead / (math.pi * self.mean_diameter))

    @property
    def self_locking_friction(self) -> float:
        """The least that holds a load: π·f′·d > l, where f′ = f / cos(flank angle)."""
        return math.tan(self.lead_angle) * math.cos(self.flank_angle)

    def lever(self, friction: float, way: float) -> float:
        """Return torque over load: d/2 · (l ± π·f′·d) / (π·d ∓ f′·l) = d/2 · tan(γ ± ρ).

        Going down it is negative if the screw self-locks: then the load has to be driven down.
        """
        friction_angle = math.atan(friction / math.cos(self.flank_angle))
        return self.mean_diameter / 2 * math.tan(self.lead_angle + way * friction_angle)

    def friction(self, lever: float, way: float) -> float:
        """The inverse of `lever`."""
        friction_angle = way * (math.atan(2 * lever / self.mean_diameter) - self.lead_angle)
        return math.tan(friction_angle) * math.cos(self.flank_angle)


def von_mises(load: float, torque: float, root_diameter: float, pitch: float) -> float:
    """√(σt² + σ² + σt·σ + 3τ²) at the root of the first thread, which takes 38 % of the load."""
    shear = 16 * torque / (math.pi * root_diameter**3)
    axial = 4 * load / (math.pi * root_diameter**2)
    bending = 6 * _FIRST_THREAD_SHARE * load / (math.pi * root_diameter * pitch)
    return math.sqrt(bending**2 + axial**2 + bending * axial + 3 * shear**2)


def thread_pressure(
    load: float, major_diameter: float, root_diameter: float, threads: float
) -> float:
    """F / (z·π/4·(D² − dr²)), where no more than ten threads bear."""
    ring = math.pi / 4 * (major_diameter**2 - root_diameter**2)
    return load / (min(threads, _BEARING_THREADS) * ring)


def buckling_load(root_diameter: float, length: float, modulus: float) -> float:
    """Euler, with both ends pinned: π²·E·I / L²"""
    return math.pi**2 * modulus * (math.pi * root_diameter**4 / 64) / length**2


def bending_frequency(root_diameter: float, span: float, modulus: float, density: float) -> float:
    """The first, in hertz, with both ends clamped: 3.56 / L² · dr/4 · √(E/ρ)"""
    return 3.56 / span**2 * root_diameter / 4 * math.sqrt(modulus / density)


def allowed_speed_rpm(root_diameter: float, span: float) -> float:
    """Of a turning steel screw, fixed at one end and supported at the other: 15.1·10⁴ · dr / L²

    That is four fifths of the speed at which it whirls.
    """
    return 15.1e4 * root_diameter / span**2
