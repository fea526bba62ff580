"""Slows the guessing of passwords, without letting a guesser lock the plant's SCADA out."""

from typing import NamedTuple

_FREE_FOR_A_PAIR, _FREE_FOR_ONE = 3, 10
_LONGEST_WAIT_S = 60.0
_FORGET_S = 3600.0
_MOST_KEYS = 10_000

_Key = tuple[str | None, str | None]


class _Failures(NamedTuple):
    number: int
    last_at: float


class Throttle:
    """After a few failures, each further one doubles the time in which no password is looked at.

    Failures count for the name from that source. They also count for the name from anywhere and
    for the source under any name, but those two spare a pair that has logged in before.
    """

    def __init__(self) -> None:
        self._failures: dict[_Key, _Failures] = {}
        self._proven: set[_Key] = set()

    def wait_s(self, name: str, source: str, now: float) -> float:
        allowances: dict[_Key, int] = {(name, source): _FREE_FOR_A_PAIR}
        if (name, source) not in self._proven:
            allowances |= {(name, None): _FREE_FOR_ONE, (None, source): _FREE_FOR_ONE}
        return max(self._wait_s(key, free, now) for key, free in allowances.items())

    def fail(self, name: str, source: str, now: float) -> None:
        for key in ((name, source), (name, None), (None, source)):
            before = self._failures.pop(key, None)
            recent = before.number if before and now - before.last_at < _FORGET_S else 0
            self._failures[key] = _Failures(recent + 1, now)
        while len(self._failures) > _MOST_KEYS:
            del self._failures[next(iter(self._failures))]

    def succeed(self, name: str, source: str) -> None:
        self._failures.pop((name, source), None)
        self._proven.add((name, source))

    def _wait_s(self, key: _Key, free: int, now: float) -> float:
        failures = self._failures.get(key)
        if failures is None or failures.number < free:
            return 0.0
        pause_s = min(2.0 ** min(failures.number - free, 10), _LONGEST_WAIT_S)
        return max(0.0, failures.last_at + pause_s - now)
