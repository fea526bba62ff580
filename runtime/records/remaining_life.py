"""From a part's readings to the time until its limit, and the signals that tell of it."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from runtime.machine.declaration import Declaration, Signal, Value
from runtime.records.trend import Array, Change, find_trend

Forecast = Literal[
    "given",
    "too_little_data",
    "no_trend",
    "not_in_use",
    "over_100_years",
    "limit_reached",
    "not_available",
]

DAY_S = 86_400.0
WEAR = "wear"
_SHORTEST_S = 7 * DAY_S
_PACE_OVER_S = 91 * DAY_S
_WEEK_S = 7 * DAY_S
_FURTHEST_S = 100 * 365 * DAY_S
_NINETY_PERCENT = 1.645  # standard errors either way
_LEAST_DOUBT = 0.03  # no wear and no duty are steadier than this


@dataclass(frozen=True)
class RemainingLife:
    forecast: Forecast = "too_little_data"
    change: Change = "none"
    share: float | None = None
    drift_per_s: float | None = None
    """Of the share, by the calendar."""
    left_s: tuple[float, float, float] | None = None
    """The earliest, the likeliest and the latest."""


def estimate_life(
    calendar_s: Array, usage_s: Array, shares: Array, pace: tuple[float, float]
) -> RemainingLife:
    """Take the readings since the part's last maintenance, and what `pace_of` gives."""
    if not len(shares):
        return RemainingLife()
    line, change = find_trend(usage_s, shares)
    known = RemainingLife(change=change, share=float(shares[-1]))
    if np.median(shares[-3:]) >= 1:
        return replace(known, forecast="limit_reached", left_s=(0.0, 0.0, 0.0))
    if line is None or np.ptp(calendar_s) < _SHORTEST_S:
        return known
    busy, busy_error = pace
    if not line.rises or not busy:
        return replace(known, forecast="not_in_use" if line.rises else "no_trend")
    left, error = (value / busy for value in line.usage_left(float(usage_s[-1])))
    known = replace(known, drift_per_s=line.slope * busy)
    if left > _FURTHEST_S:
        return replace(known, forecast="over_100_years")
    left = max(left, 0.0)
    error = _NINETY_PERCENT * math.hypot(error, left * busy_error / busy, left * _LEAST_DOUBT)
    # The doubt is mostly in a rate that the time is divided by, so it reaches further upwards.
    factor = math.exp(min(error / left, 3.0)) if left else 1.0
    bounds = (left / factor, left * factor) if error < left else (0.0, left + 2 * error)
    return replace(known, forecast="given", left_s=(bounds[0], left, bounds[1]))


def pace_of(calendar_s: Array, usage_s: Array) -> tuple[float, float]:
    """Return the share of the last quarter that the machine was busy, and its standard error."""
    span_s = min(float(np.ptp(calendar_s)), _PACE_OVER_S) if len(calendar_s) else 0.0
    if (weeks := int(span_s / _WEEK_S + 1e-6)) < 1:
        return 0.0, 0.0
    edges = calendar_s[-1] - _WEEK_S * np.arange(weeks, -1, -1)
    busy = np.diff(np.interp(edges, calendar_s, usage_s)) / _WEEK_S
    mean = max(0.0, float(busy.mean()))
    # The weeks to come scatter as those that have passed, so the error of the mean counts twice.
    return mean, float(busy.std(ddof=1)) * math.sqrt(2 / weeks) if weeks > 2 else 0.3 * mean


def _left(index: int, name: str, text: str) -> Signal:
    return Signal(name, text, lambda o: o.left_s and round(o.left_s[index]), learned=True)


SIGNALS = (
    Signal(
        "used_percent",
        "The used share of the wear allowance, from new to the limit.",
        lambda o: None if o.share is None else 100 * o.share,
        learned=True,
    ),
    Signal(
        "drift_percent_d",
        "How much of the wear allowance is used each day.",
        lambda o: o.drift_per_s and 100 * DAY_S * o.drift_per_s,
        learned=True,
    ),
    _left(1, "time_left_s", "The remaining life, at the last 13 weeks' duty."),
    _left(0, "time_left_low_s", "The low end of the remaining life's 90 % interval."),
    _left(2, "time_left_high_s", "The high end of the remaining life's 90 % interval."),
    Signal(
        "forecast",
        "Whether there is a forecast, or why not.",
        lambda o: o.forecast,
        str,
        choices=get_args(Forecast),
    ),
    Signal(
        "change",
        "How the wear trend has changed.",
        lambda o: o.change,
        str,
        choices=get_args(Change),
    ),
)
"""What each indicator has, as `worm1.wear.backlash_deg.time_left_s`. Each reads a RemainingLife."""


def wear_signals(declaration: Declaration) -> Iterator[Signal]:
    for indicator in declaration.wear:
        yield from (replace(s, name=f"{WEAR}.{indicator.signal}.{s.name}") for s in SIGNALS)


def wear_values(
    declaration: Declaration,
    signals: Mapping[str, Value],
    lives: Mapping[str, RemainingLife],
    not_available: Collection[str] = (),
) -> dict[str, Value]:
    """Return the values of `wear_signals`. The share is the live one, where that is known."""
    values: dict[str, Value] = {}
    for indicator in declaration.wear:
        life, value = lives.get(indicator.signal, RemainingLife()), signals[indicator.signal]
        if indicator.signal in not_available:  # its readings, if any, are from another device
            life = RemainingLife("not_available")
        elif isinstance(value, int | float):
            life = replace(life, share=indicator.share(value))
        values |= {f"{WEAR}.{indicator.signal}.{s.name}": s.read(life) for s in SIGNALS}
    return values
