"""Trends and forecasts on made-up histories. `make accept` prints the manual's figures."""

import contextlib
import math

import numpy as np
import pytest

from runtime.machine.declaration import Declaration, WearIndicator
from runtime.machine.messages import Answer, Request
from runtime.records import database
from runtime.records.remaining_life import DAY_S, estimate_life
from runtime.records.store import Moment, Store
from tests.support.rig import accept

PART = Declaration(wear=(WearIndicator("gap_mm", 3.0, 1.0),))
SHAPES = {
    "steady": lambda lives: lives,
    "run-in": lambda lives: 0.2 * (1 - np.exp(-lives / 0.05)) + 0.8 * lives,
    "accelerating": lambda lives: 0.5 * lives + 0.5 * lives**3,
    "outliers": lambda lives: lives,
    "adjustment": lambda lives: lives,
    "no wear": lambda lives: 0 * lives,
}


class History:
    """A life of 200 to 1,500 days. Each day's duty and wear scatter by 30 %, and weekends are off.

    A reading has 0.5 to 3 % of the allowance as noise, which stays alike for a few days.
    """

    def __init__(self, family, seed):
        rng = np.random.default_rng([seed, list(SHAPES).index(family)])
        life = rng.uniform(200, 1500)
        self.days = days = np.arange(1, 2 * math.ceil(life))
        hours = rng.uniform(2, 16) * rng.gamma(11, 1 / 11, len(days)) * (days % 7 < 5)
        self.usage_s = 3600 * hours.cumsum()
        lives = (hours * rng.gamma(11, 1 / 11, len(days))).cumsum() / (life * hours.mean())
        self.true, self.adjusted_on = SHAPES[family](lives), None
        if family == "adjustment":
            self.adjusted_on = round(0.25 * life)
            self.true[self.adjusted_on :] -= 0.8 * self.true[self.adjusted_on]
        self.end = int(np.argmax(self.true >= 1)) or round(life)
        noise = rng.normal(0, rng.uniform(0.005, 0.03), len(days))
        self.read = self.true + np.convolve(noise, 0.7 * 0.7 ** np.arange(12))[: len(days)]
        if family == "outliers":
            self.read += (rng.random(len(days)) < 0.08) * rng.uniform(-0.3, 0.8, len(days))

    def life(self, day):
        with contextlib.closing(database.connect(None)) as connection:
            store = Store(connection)
            for index in range(day):
                now = Moment(self.days[index] * DAY_S, 0.0)
                if index == self.adjusted_on:
                    done = Request("m", "maintain", {"part": "gap_mm", "action": "adjusted"})
                    store.note(Answer("m", 0, 1, request=done), (0, 0), Moment(now[0] - 1, 0.0))
                store.add_reading("m", "gap_mm", now, self.usage_s[index], 3 - 2 * self.read[index])
            store.thin(now)
            assert (
                connection.execute("SELECT min(calendar_s) FROM readings").fetchone()[0] < 8 * DAY_S
            )
            return store.remaining_lives("m", PART)["gap_mm"]


@pytest.mark.parametrize(
    ("family", "count"),
    [("steady", 20), ("adjustment", 5), *accept(*((f, 200) for f in list(SHAPES)[:-1]))],
)
def test_the_time_left_at_half_of_life(family, count):
    errors, held, changed = [], 0, 0
    for seed in range(count):
        history = History(family, seed)
        life = history.life(history.end // 2)
        true_s, (low, left, high) = (
            (history.end - history.end // 2) * DAY_S,
            life.left_s or [math.inf] * 3,
        )
        errors.append(abs(left / true_s - 1))
        held += low <= true_s <= high
        changed += life.change != "none"
    none = sum(map(math.isinf, errors))
    print(
        f"\n{family}: median error {np.median(errors):.1%}, held {held / count:.1%}, "
        f"no forecast {none}, changed {changed}"
    )
    if family != "accelerating":  # nothing tells at half of life what is to come
        assert np.median(errors) <= 0.15
        assert changed <= 0.02 * count
    if family == "steady":
        assert held >= 0.85 * count


@pytest.mark.parametrize("count", [16, *accept(1000)])
def test_a_part_that_does_not_wear_gets_no_forecast(count):
    histories = (History("no wear", seed) for seed in range(count))
    found = [h.life(max(12, h.end // (1 + n % 8))).forecast for n, h in enumerate(histories)]
    print(f"\nno wear: {found.count('given')} forecasts in {count}")
    assert found.count("given") <= 0.02 * count
    assert found.count("no_trend") >= 0.9 * count


def test_it_says_why_there_is_no_forecast():
    history = History("steady", 1)
    assert history.life(6).forecast == "too_little_data"
    assert history.life(history.end + 100).forecast == "limit_reached"
    history.usage_s[200:], history.read[200:] = history.usage_s[200], history.read[200]
    assert history.life(300).forecast == "not_in_use"
    history = History("steady", 1)
    history.read = history.true / 1000
    assert history.life(200).forecast == "over_100_years"


@pytest.mark.parametrize("seed", [0, 1, *accept(*range(2, 8))])
def test_a_step_is_noticed_and_the_trend_goes_on_from_it(seed):
    history = History("steady", seed)
    history.read[history.end // 5 :] += 0.25
    life, true_days = (
        history.life(history.end // 2),
        np.argmax(history.true >= 0.75) - history.end // 2,
    )
    assert life.change == "step"
    assert life.left_s[1] / DAY_S == pytest.approx(true_days, rel=0.35)


@pytest.mark.parametrize("seed", [0, 1, *accept(*range(2, 8))])
def test_a_faster_drift_is_noticed_and_shortens_the_forecast(seed):
    history = History("steady", seed)
    day = round(0.52 * history.end)
    steady = history.life(day)
    history.read += 2 * np.maximum(0, history.true - 0.35)
    faster = history.life(day)
    assert (steady.change, faster.change) == ("none", "faster")
    assert faster.drift_per_s > 2 * steady.drift_per_s


@pytest.mark.parametrize(
    ("added", "change"),
    [
        (lambda days: 0.35 * (days > -4), "step"),
        (lambda days: -0.4 * (days > -28), "step"),
        (lambda days: np.maximum(0, days + 40) * 11 / 1200, "faster"),
        (lambda days: np.maximum(0, days + 60) * 4 / 1200, "faster"),
    ],
)
def test_an_old_part_that_leaves_its_line_is_followed_at_once(added, change):
    days = np.arange(1.0, 601)
    true = days / 1200 + added(days - 600)
    read = true + np.random.default_rng(1).normal(0, 0.005, len(days))
    life = estimate_life(days * DAY_S, days * 3600, read, (1 / 24, 0))
    assert life.change == change
    assert life.left_s[1] / DAY_S == pytest.approx((1 - true[-1]) / (true[-1] - true[-2]), rel=0.15)
