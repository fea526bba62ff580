"""Frames that take time on the wire, and wait for it by their identifiers."""

import heapq
import itertools
from collections.abc import Iterator

from runtime.fieldbus.frames import Frame, frame_bits


class WireTime:
    """Time is counted from the last step of the twin, which in lockstep is the cycle's start."""

    def __init__(self, bitrate: int) -> None:
        self.bitrate = bitrate
        self._free_at_s = 0.0
        self._waiting: list[tuple[int, int, bytes]] = []
        self._order = itertools.count()

    def spend(self, data: bytes) -> None:
        self._free_at_s += frame_bits(len(data)) / self.bitrate

    def offer(self, can_id: int, data: bytes) -> None:
        heapq.heappush(self._waiting, (can_id, next(self._order), data))

    def passed_by(self, time_s: float) -> Iterator[Frame]:
        while self._waiting:
            can_id, _, data = self._waiting[0]
            if self._free_at_s + frame_bits(len(data)) / self.bitrate > time_s:
                return
            self.spend(data)
            heapq.heappop(self._waiting)
            yield can_id, data

    def advance(self, dt_s: float) -> None:
        self._free_at_s = max(0.0, self._free_at_s - dt_s)
