"""The lane as the shuttle's sensors show it."""

import bisect

from machines.shuttle.settings import Io, Lane
from runtime import Stateful
from runtime.devices import IoModule

GAP_TOLERANCE_M = 0.02
"""A gap may be this much short of its setting, since neighbours are not placed perfectly."""
GAP_LIVE_ZERO = 1000

_EDGE_BLUR_M = 0.015
_EDGE_SPEED_M_S = 0.003
_AT_END_M = 0.01
_SAME_M = 0.08


class LaneSensors(Stateful, version=1):
    """Direction 1 is the front, away from the entry, and -1 is the rear."""

    def __init__(self, io: IoModule, pins: Io, lane: Lane) -> None:
        self._io = io
        self._range_m = lane.look_ahead_m
        self._upward = {1: pins.front_pallet_input, -1: pins.rear_pallet_input}
        self._ahead = {1: pins.front_gap_analogue, -1: pins.rear_gap_analogue}

    @property
    def under_pallet(self) -> bool:
        return self.covered(1) and self.covered(-1)

    @property
    def clear_above(self) -> bool:
        return not (self.covered(1) or self.covered(-1))

    def covered(self, direction: int) -> bool:
        return self._io.read(self._upward[direction])

    def broken(self, direction: int) -> bool:
        return (
            self._io.online and self._io.analogue_inputs[self._ahead[direction]] < GAP_LIVE_ZERO / 2
        )

    def gap_m(self, direction: int) -> float | None:
        """From a pallet on the deck to the next one, if that is within sight."""
        gap_m = (self._io.analogue_inputs[self._ahead[direction]] - GAP_LIVE_ZERO) / 1000
        return gap_m if gap_m < self._range_m - _EDGE_BLUR_M else None


class LaneMap(Stateful, version=1):
    """The middles of the pallets on the rails. Whatever the upward sensors see overrules it."""

    pallets_m: list[float]
    _measured: list[bool]  # an edge was seen since `doubt`; otherwise it is a guess
    _covered: dict[int, bool]
    _seen_m: list[float]  # the least and the greatest position since `forget`

    def __init__(self, lane: Lane, sensors: LaneSensors, cycle_s: float) -> None:
        self.pallets_m = []
        self._measured = []
        self._lane = lane
        self._sensors = sensors
        self._cycle_s = cycle_s
        self._half_m = lane.pallet_depth_m / 2
        self._covered = {}
        self._seen_m = []

    @property
    def complete(self) -> bool:
        return self.has_been_at(0.0) and self.has_been_at(self._lane.end_m)

    @property
    def stored_m(self) -> list[float]:
        """Without a pallet that waits at the entry or the exit."""
        return [middle for middle in self.pallets_m if self._lane.is_storage(middle)]

    def has_been_at(self, position_m: float) -> bool:
        seen = self._seen_m
        return bool(seen) and seen[0] - _AT_END_M <= position_m <= seen[1] + _AT_END_M

    def is_measured(self, middle_m: float) -> bool:
        return self._measured[self.pallets_m.index(middle_m)]

    def nearest(self, position_m: float) -> float | None:
        return min(self.pallets_m, key=lambda middle: abs(middle - position_m), default=None)

    def forget(self) -> None:
        self.pallets_m, self._measured, self._covered, self._seen_m = [], [], {}, []

    def doubt(self) -> None:
        """No pallet may be picked up before one of its edges has been seen again."""
        self._measured = [False] * len(self._measured)

    def update(self, position_m: float, speed_m_s: float, *, carrying: bool) -> None:
        seen = self._seen_m or [position_m, position_m]
        self._seen_m = [min(seen[0], position_m), max(seen[1], position_m)]
        if self.complete and any(self._is_stale(position_m, direction) for direction in (1, -1)):
            self._seen_m = []  # what else has changed is unknown, until it is surveyed again
        if carrying:  # the sensors see only the load, but where that is, no other pallet is
            self._covered = {}
            self._remove(position_m, 2 * (self._half_m - _EDGE_BLUR_M))
            return
        for direction in (1, -1):
            spot = position_m + direction * self._lane.sensor_spacing_m / 2
            covered = self._sensors.covered(direction)
            before, self._covered[direction] = self._covered.get(direction, covered), covered
            if covered != before and abs(speed_m_s) > _EDGE_SPEED_M_S:  # at rest, it is a forklift
                edge = spot - speed_m_s * self._cycle_s / 2
                inward = 1 if covered == (speed_m_s > 0) else -1
                self._add(edge + inward * self._half_m, measured=True)
            elif not covered:
                self._remove(spot, self._half_m - _EDGE_BLUR_M)
            elif not self._is_mapped(spot):
                self._guess(position_m, spot, direction)

    def _is_stale(self, position_m: float, direction: int) -> bool:
        """Whether the look-ahead sees a stored pallet that the map lacks, or the reverse."""
        lane, gap_m = self._lane, self._sensors.gap_m(direction)
        own_m = position_m + direction * lane.pallet_depth_m
        sight_m = own_m + direction * (lane.look_ahead_m if gap_m is None else gap_m)
        if (
            gap_m is not None
            and lane.is_storage(sight_m)
            and not self._between(sight_m - _SAME_M, sight_m + _SAME_M)
        ):
            return True
        near_m, far_m = own_m + direction * _SAME_M, sight_m - direction * _SAME_M
        free = (near_m, far_m) if direction > 0 else (far_m, near_m)
        return any(map(lane.is_storage, self._between(*free)))

    def _between(self, low_m: float, high_m: float) -> list[float]:
        return self.pallets_m[
            bisect.bisect(self.pallets_m, low_m) : bisect.bisect(self.pallets_m, high_m)
        ]

    def _guess(self, position_m: float, spot: float, direction: int) -> None:
        other = 2 * position_m - spot
        if self._sensors.under_pallet and not self._is_mapped(other):
            self._add(position_m, measured=False)
        else:
            self._add(spot + direction * (self._half_m - _EDGE_BLUR_M), measured=False)

    def _is_mapped(self, spot: float) -> bool:
        reach = self._half_m + _EDGE_BLUR_M
        return bool(self._between(spot - reach, spot + reach))

    def _remove(self, spot: float, reach: float) -> int:
        first, last = (bisect.bisect(self.pallets_m, spot + way * reach) for way in (-1, 1))
        del self.pallets_m[first:last], self._measured[first:last]
        return first

    def _add(self, middle_m: float, *, measured: bool) -> None:
        index = self._remove(middle_m, 2 * (self._half_m - _EDGE_BLUR_M))
        self.pallets_m.insert(index, middle_m)
        self._measured.insert(index, measured)
