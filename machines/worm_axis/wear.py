"""From measured backlash to advice for the set screw."""

import math
from collections.abc import Iterable

from machines.worm_axis.config import Gear
from machines.worm_axis.model import backlash_per_distance


def adjustment_mm(gear: Gear, by_sector_deg: Iterable[float]) -> float:
    """Return how far to close the centre distance. Less than zero means that it is too tight.

    The tightest sector decides, since it would bind first. The set screw cannot reach the play
    upstream of the worm, and must leave the mesh its clearance.
    """
    removable_deg = min(by_sector_deg) - gear.upstream_backlash_deg - gear.min_clearance_deg
    per_mm = backlash_per_distance(
        gear.wheel_pitch_diameter_mm, math.radians(gear.pressure_angle_deg)
    )
    return math.radians(removable_deg) / per_mm
