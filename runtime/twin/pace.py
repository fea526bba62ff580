"""Keeps a world's time in step with the monotonic clock."""

import time

from runtime.twin.world import World

IDLE_STEP_S = 0.004
MARGIN_S = 0.002
"""Time is kept this far back, so that a frame on its way is still taken at its own moment."""


class Pace:
    def __init__(self, world: World) -> None:
        self._world = world
        self._now = time.monotonic()

    def advance_to(self, moment: float) -> None:
        while (dt_s := min(moment - self._now, IDLE_STEP_S)) > 1e-4:
            self._world.advance(dt_s)
            self._now += dt_s
