"""A calendar that a wrong or corrected wall clock cannot bend."""

import time
from datetime import UTC, datetime

import msgspec

from runtime.records.remaining_life import DAY_S
from runtime.records.store import Moment

_LONGEST_BREAK_S = 4 * DAY_S


class Calendar(msgspec.Struct, frozen=True):
    """It runs with the monotonic clock. The wall clock tells only how long mekik was off.

    That is believed up to a long weekend: a longer break says nothing about the usual duty.
    """

    offset_s: float
    """From the monotonic clock, which all processes share."""

    @classmethod
    def after(cls, last: Moment | None) -> "Calendar":
        off_s = max(1.0, min(wall_clock() - last.at, _LONGEST_BREAK_S)) if last else 0.0
        return cls((last.calendar_s if last else 0.0) + off_s - time.monotonic())

    def moment(self, monotonic: float) -> Moment:
        return Moment(monotonic + self.offset_s, wall_clock_at(monotonic))


def wall_clock() -> float:
    return datetime.now(UTC).timestamp()


def wall_clock_at(monotonic: float) -> float:
    return wall_clock() - (time.monotonic() - monotonic)
