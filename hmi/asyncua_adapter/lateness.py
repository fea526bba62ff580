"""Notices a request that was held up on its way, without trusting the client's clock to be right.

After a break in the network, TCP delivers what the client sent long ago and has given up on.
"""

import math

LATE_S = 2.0
_DRIFT = 0.001  # seconds a second that two clocks may differ by


class Lateness:
    """Compares each request's time on the way with the shortest of the connection."""

    def __init__(self) -> None:
        self._first_stamp: float | None = None
        self._shortest_s = math.inf
        self._last_at = 0.0
        self._suspect: tuple[float, float] | None = None

    def of(self, stamp: float, now: float) -> float:
        """Return how late a request with this timestamp is, or 0 if it is on time."""
        if stamp == self._first_stamp:  # this client does not stamp its requests
            return 0.0
        if self._first_stamp is None:
            self._first_stamp = stamp
        way_s = now - stamp
        self._shortest_s = min(way_s, self._shortest_s + _DRIFT * (now - self._last_at))
        self._last_at = now
        if way_s - self._shortest_s > LATE_S and self._has_lasted(way_s, now):
            self._shortest_s = way_s
        if (late_s := way_s - self._shortest_s) > LATE_S:
            return late_s
        self._suspect = None
        return 0.0

    def _has_lasted(self, way_s: float, now: float) -> bool:
        """What was held up comes in a burst. A delay that lasts is a clock that was set back."""
        if self._suspect is None or abs(way_s - self._suspect[0]) > LATE_S / 2:
            self._suspect = way_s, now
        return now - self._suspect[1] > LATE_S
