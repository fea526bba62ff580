"""The crank lift's four-bar linkage, in millimetres and radians.

The rocker's pivot is the origin. The crank turns about its own pivot, a rod joins it to the
rocker, and the table rides on a longer arm of the rocker.
"""

import math
from dataclasses import dataclass

from runtime import clamp

_PROBE = 1e-5
_SEARCH_STEP = math.radians(0.1)


@dataclass(frozen=True)
class Linkage:
    pivot_x: float
    pivot_y: float
    crank: float
    rod: float
    rocker: float
    arm: float

    def pin(self, angle: float) -> tuple[float, float]:
        return self.pivot_x + self.crank * math.cos(angle), self.pivot_y + self.crank * math.sin(
            angle
        )

    def closes(self, angle: float) -> bool:
        """Rod and rocker must make a triangle with the line from the origin to the crank's pin."""
        return abs(self.rod - self.rocker) < math.hypot(*self.pin(angle)) < self.rod + self.rocker

    def table(self, angle: float) -> float:
        """s = arm·sin φ, where the law of cosines gives the rocker's angle φ."""
        x, y = self.pin(angle)
        reach = math.hypot(x, y)
        cosine = (reach**2 + self.rocker**2 - self.rod**2) / (2 * reach * self.rocker)
        return self.arm * math.sin(math.atan2(y, x) - math.acos(clamp(cosine, -1.0, 1.0)))

    def rise(self, angle: float) -> float:
        return self.table(angle) - self.table(0.0)

    def gain(self, angle: float) -> float:
        """k = ds/dθ"""
        return (self.table(angle + _PROBE) - self.table(angle - _PROBE)) / (2 * _PROBE)

    def reach(self) -> float:
        """Return the first angle at which it does not close or the table stops rising."""
        angle = 0.0
        while angle < math.tau and self.closes(angle) and self.gain(angle) > 0:
            angle += _SEARCH_STEP
        return angle
