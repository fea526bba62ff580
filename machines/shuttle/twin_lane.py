"""The twin's lane: pallets on rails, the one on the deck, and the forklift."""

import math
import random
from dataclasses import dataclass

from machines.shuttle.config import ShuttleSettings
from runtime.twin import Referee

END_STOP_M = 0.1
_TIPPING_M = 0.15
_FORKLIFT_ERROR_M = 0.02
_DECK_DOWN_MM = 1.5
_PATIENCE = 4  # an offer stands this many times as long as it took to come
_SAFE_DISTANCE_M = 4.0  # the driver puts nothing in front of a loaded shuttle


@dataclass
class Pallet:
    middle_m: float
    mass_kg: float
    inbound: bool = False


class TwinLane:
    def __init__(self, settings: ShuttleSettings, referee: Referee) -> None:
        self.pallets: list[Pallet] = []
        """Those on the rails, and the one on the deck."""
        self.on_deck: Pallet | None = None
        self.last_kg: float | None = None
        self._settings = settings
        self._referee = referee
        self._half_m = settings.lane.pallet_depth_m / 2
        self._last_m = 0.0

    def at(self, position_m: float, reach_m: float) -> Pallet | None:
        return next((p for p in self.pallets if abs(p.middle_m - position_m) < reach_m), None)

    def covers(self, spot_m: float) -> bool:
        return self.at(spot_m, self._half_m) is not None

    def gap_m(self, position_m: float, way: int) -> float:
        """From where a pallet on the deck would end, to the next face that looks this way."""
        gaps = (
            (p.middle_m - position_m) * way - 2 * self._half_m
            for p in self.pallets
            if p is not self.on_deck
        )
        return min((gap for gap in gaps if gap > -0.1), default=math.inf)

    def advance(self, position_m: float, speed_m_s: float, height_mm: float) -> None:
        lift, see = self._settings.lift, self._referee.see
        moved_m, self._last_m = position_m - self._last_m, position_m
        if height_mm <= lift.clearance_mm:
            self.on_deck = None
        elif self.on_deck is None:
            reach_m = self._half_m + self._settings.lane.sensor_spacing_m / 2
            self.on_deck = self.at(position_m, reach_m)
            if self.on_deck and abs(speed_m_s) > 0.02:
                see("pallet_hit")
        elif height_mm > lift.clearance_mm + lift.transfer_mm:
            pallet = self.on_deck
            pallet.middle_m += moved_m
            self.last_kg = pallet.mass_kg
            pallet.inbound &= pallet.middle_m < _TIPPING_M
            if abs(pallet.middle_m - position_m) > _TIPPING_M:
                see("pallet_dropped")
            if moved_m and self.gap_m(pallet.middle_m, 1 if moved_m > 0 else -1) < 0:
                see("pallet_hit")


class Forklift:
    """Brings pallets to the entry, and takes retrieved ones from the entry or the exit."""

    def __init__(self, settings: ShuttleSettings, lane: TwinLane, rng: random.Random) -> None:
        self.waiting_kg: list[float] = []
        self.taken_kg: list[float] = []
        self.delay_s = 0.0
        self.offers_s = 0.0
        self.usual_kg = 0.0
        self._lane = lane
        self._rng = rng
        self._depth_m = settings.lane.pallet_depth_m
        self._out_m = settings.lane.end_m if settings.lane.order == "fifo" else 0.0
        self._ready_s = self._idle_s = 0.0

    @property
    def at_entry(self) -> Pallet | None:
        return next((pallet for pallet in self._lane.pallets if pallet.inbound), None)

    def withdraw(self) -> None:
        if (pallet := self.at_entry) and pallet is not self._lane.on_deck:
            self._lane.pallets.remove(pallet)

    def advance(self, dt_s: float, position_m: float, height_mm: float, *, moving: bool) -> None:
        lane = self._lane

        def may_work_at(place_m: float) -> bool:
            distance_m = abs(position_m - place_m)
            if height_mm > _DECK_DOWN_MM:
                return distance_m > _SAFE_DISTANCE_M or (not moving and distance_m > self._depth_m)
            return not moving or distance_m > 1.2 * self._depth_m

        outbound = lane.at(self._out_m, 2 * _FORKLIFT_ERROR_M)
        if outbound and not outbound.inbound and outbound is not lane.on_deck:
            self._ready_s += dt_s
            if self._ready_s > self.delay_s and may_work_at(self._out_m):
                lane.pallets.remove(outbound)
                self.taken_kg.append(outbound.mass_kg)
                self._ready_s = 0.0
        elif (
            self.waiting_kg
            and may_work_at(0.0)
            and not lane.at(0.0, self._depth_m + _FORKLIFT_ERROR_M)
        ):
            middle_m = self._rng.uniform(-_FORKLIFT_ERROR_M, _FORKLIFT_ERROR_M)
            lane.pallets.append(Pallet(middle_m, self.waiting_kg.pop(0), inbound=True))

    def offer(self, dt_s: float, position_m: float, *, working: bool) -> None:
        """Offer an idle shuttle a pallet, and take it back if the shuttle stays idle."""
        self._idle_s = 0.0 if working else self._idle_s + dt_s
        if self.offers_s and self._idle_s > self.offers_s * (_PATIENCE if self.at_entry else 1):
            self._idle_s = 0.0
            if self.at_entry:
                self.withdraw()
            elif abs(position_m) < self._depth_m and not self.waiting_kg:
                self.waiting_kg.append(self.usual_kg)
