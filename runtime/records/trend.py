"""A robust trend of wear against usage, and the usage left until the limit.

Wear is the share of its allowance that is used, so the limit is at 1.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Change = Literal["none", "step", "faster"]

FEWEST_POINTS = 8
_BINS = 48
_SURE, _SURE_OF_A_BEND = 3.5, 5.0  # standard errors
_STEP_NOISES, _SMALLEST_STEP = 6.0, 0.08
_SMALLEST_DEPARTURE = 0.05
_DOUBT_AFTER_A_STEP = 0.25
_BEND = 1.3  # a slope that differs by less than this factor is the same
_FASTER = 1.5
_MAD = 1.4826


@dataclass(frozen=True)
class Line:
    slope: float
    usage: float
    share: float
    """Where it is best known: amid its points."""
    count: int
    spread: float
    """Of the points' usage: the root of the sum of squares."""
    noise: float
    misfit: float
    doubt: float = 0.0
    """Of the usage left, as a share of it, on top of what the points say."""

    @property
    def slope_error(self) -> float:
        return 1.1 * self.noise / self.spread  # a median is that much less sure than a mean

    @property
    def rises(self) -> bool:
        return self.slope > _SURE * self.slope_error

    def usage_left(self, now: float) -> tuple[float, float]:
        """Return it, and its standard error."""
        to_go = (1 - self.share) / self.slope
        share_error = 1.25 * self.noise / math.sqrt(self.count)
        error = math.hypot(to_go * self.slope_error, share_error) / self.slope
        return self.usage + to_go - now, math.hypot(error, self.doubt * to_go)


def find_trend(usage: Array, share: Array) -> tuple[Line | None, Change]:
    """Fit the readings since the last step or bend. Without enough of them there is no line."""
    change: Change = "none"
    x, y = _binned(usage, share)
    while (at := _last_step(x, y)) is not None and len(set(usage[usage >= at])) >= FEWEST_POINTS:
        change, usage, share = "step", usage[usage >= at], share[usage >= at]
        x, y = _binned(usage, share)
    if len(x) < FEWEST_POINTS:
        return None, change
    while bend := _bend(x, y):
        at, early, late = bend
        if late.rises and late.slope > _FASTER * early.slope:
            change = "faster"
        usage, share = usage[usage >= at], share[usage >= at]
        x, y = _binned(usage, share)
    line = _fit(x, y)
    return _departure(line, usage, share) or (line, change)


def _departure(line: Line, usage: Array, share: Array) -> tuple[Line, Change] | None:
    """Follow the latest readings if they have left the line, which is long before they bend it."""
    off = share - line.share - line.slope * (usage - line.usage)
    off *= np.sign(off[-1])
    far = max(_SURE * _MAD * float(np.median(abs(off))), _SMALLEST_DEPARTURE)
    if off[-3:].min() < far:
        return None
    start = len(off) - 3
    while start > 2 and np.median(off[start - 3 : start]) > far / 2:
        start -= 1
    x, y = _binned(usage[start:], share[start:])
    if len(x) >= FEWEST_POINTS:
        late = _fit(x, y)
        if late.slope - _SURE * late.slope_error > _FASTER * max(line.slope, 0.0):
            return late, "faster"
    # The old slope goes on from the new level, but it is less sure now.
    at, level = float(np.median(x[-5:])), float(np.median(y[-5:]))
    return replace(line, usage=at, share=level, doubt=_DOUBT_AFTER_A_STEP), "step"


def _binned(usage: Array, share: Array) -> tuple[Array, Array]:
    """Medians over equal spans of usage, so that idle days and dense ones count for no more."""
    if not len(usage) or not (span := float(np.ptp(usage))):
        return usage[:1], share[:1]
    bins = np.minimum((usage - usage.min()) / span * _BINS, _BINS - 1).astype(int)
    members = [bins == number for number in np.unique(bins)]
    return (
        np.array([np.median(usage[chosen]) for chosen in members]),
        np.array([np.median(share[chosen]) for chosen in members]),
    )


def _fit(x: Array, y: Array) -> Line:
    """Theil and Sen's median of slopes. Its errors allow for residuals that stay alike a while."""
    first, second = np.triu_indices(len(x), 1)
    slope = float(np.median((y[second] - y[first]) / (x[second] - x[first])))
    middle = float(x.mean())
    level = float(np.median(y - slope * (x - middle)))
    off = y - level - slope * (x - middle)
    misfit = float(abs(off).sum())
    off = np.clip(off, *np.array([-3, 3]) * _MAD * np.median(abs(off)))
    squares, count = float(off @ off), len(x)
    alike = float(off[1:] @ off[:-1]) / squares + 2 / count if squares else 0.0
    alike = max(0.0, min(alike, 0.85))
    noise = math.sqrt(squares / max(1, count - 4) * (1 + alike) / (1 - alike))
    return Line(slope, middle, level, count, float(np.linalg.norm(x - middle)), noise, misfit)


def _bend(x: Array, y: Array) -> tuple[float, Line, Line] | None:
    """Split where two lines fit best. Return that usage and both, if they plainly differ."""
    splits = [
        (float(x[at - 1] + x[at]) / 2, _fit(x[:at], y[:at]), _fit(x[at:], y[at:]), at)
        for at in range(FEWEST_POINTS // 2 + 1, len(x) - FEWEST_POINTS + 1, 2)
    ]
    if not splits:
        return None
    usage, early, late, at = min(splits, key=lambda split: split[1].misfit + split[2].misfit)
    noise = math.sqrt((at * early.noise**2 + (len(x) - at) * late.noise**2) / len(x))
    doubt = noise * math.hypot(1 / early.spread, 1 / late.spread)
    plain = max(late.slope, early.slope) > _BEND * min(late.slope, early.slope)
    sure = abs(late.slope - early.slope) > _SURE_OF_A_BEND * doubt
    return (usage, early, late) if plain and sure else None


def _last_step(x: Array, y: Array) -> float | None:
    """Return the usage just after a lasting jump that the slope round it does not explain."""
    if len(x) < 6:
        return None
    slopes = np.diff(y) / np.diff(x)
    noise = _MAD * float(np.median(abs(np.diff(y) - np.median(slopes) * np.diff(x)))) / math.sqrt(2)
    for at in range(len(x) - 3, 2, -1):
        near = slice(at - 3, at + 3)
        level = y[near] - np.median(slopes[max(0, at - 6) : at + 5]) * x[near]
        before, after = level[:3], level[3:]
        jump = max(after.min() - before.max(), before.min() - after.max())
        if jump > max(_STEP_NOISES * noise, _SMALLEST_STEP):
            return float(x[at])
    return None
