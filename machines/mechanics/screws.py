"""Trapezoidal power screws, without a collar. Lengths are in any one unit."""

import math

_FLANK = math.radians(15)


def torque_ratios(lead: float, mean_diameter: float, friction: float) -> tuple[float, float]:
    """Return the torques that raise and that lower a load, over the frictionless F·l/2π.

    With f′ = f / cos 15°: T = F·d/2 · (l ± π·f′·d) / (π·d ∓ f′·l). The second is negative if
    the screw self-locks: then the load has to be driven down.
    """
    f, circle = friction / math.cos(_FLANK), math.pi * mean_diameter
    raising = (lead + f * circle) / (circle - f * lead)
    lowering = (lead - f * circle) / (circle + f * lead)
    return raising * circle / lead, lowering * circle / lead


def self_locking_friction(lead: float, mean_diameter: float) -> float:
    """Return the least friction that holds a load: π·f′·d > l."""
    return lead * math.cos(_FLANK) / (math.pi * mean_diameter)
