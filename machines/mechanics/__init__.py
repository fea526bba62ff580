"""Physics that kinds share."""

from machines.mechanics.friction import GRAVITY, slide, sliding
from machines.mechanics.screws import (
    Thread,
    allowed_speed_rpm,
    bending_frequency,
    buckling_load,
    thread_pressure,
    von_mises,
)

__all__ = [
    "GRAVITY",
    "Thread",
    "allowed_speed_rpm",
    "bending_frequency",
    "buckling_load",
    "slide",
    "sliding",
    "thread_pressure",
    "von_mises",
]
