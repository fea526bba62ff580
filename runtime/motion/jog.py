"""Where a jog ends, and how fast it may go."""

import math
from dataclasses import dataclass

from runtime.base.errors import Refused

_LONGEST_TURNS = 10
_SLOWEST = 1e-4  # of full speed


@dataclass(frozen=True, kw_only=True)
class Jog:
    """A jog runs to the soft limit. Where none applies, it still ends after a bounded way."""

    name: str
    """What a refusal calls the axis."""
    unit: str
    low: float
    high: float
    endless: bool
    top_speed: float
    search_speed: float
    """Without a reference, it goes no faster, and no further than the length of the travel."""
    margin: float = 0.0
    """This close to a soft limit, the axis counts as being there."""

    def plan(self, here: float, speed: float, *, referenced: bool) -> tuple[float, float]:
        """Return the end and the speed, or raise `Refused`. The sign of `speed` is the way."""
        if abs(speed) < (slowest := _SLOWEST * self.top_speed):
            raise Refused(f"give at least {slowest:.3g} {self.unit}/s, or send stop")
        way, span = math.copysign(1, speed), self.high - self.low
        if not referenced:
            return here + way * span, min(abs(speed), self.search_speed)
        end = self.high if speed > 0 else self.low
        if self.endless:
            end = here + way * _LONGEST_TURNS * span
        elif (end - here) * way <= self.margin:
            raise Refused(f"{self.name} is at its soft limit of {end:g} {self.unit}")
        return end, min(abs(speed), self.top_speed)
