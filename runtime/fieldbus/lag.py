"""How many cycles late a device answers SYNC.

A PDO carries no time. So SYNCs and answers are counted from the device's start on, and the lag is
the fewest answers that it ever owed.
"""

from runtime.state import Stateful

MOST_CYCLES = 2
"""Of lag that is allowed for."""

_SYNCS = 10
_STARTS = 2  # a lost frame or a slow start looks like lag too, but hardly twice


class Lag(Stateful):
    def __init__(self) -> None:
        self.cycles: int | None = None
        """Without the one that shows in each cycle, as an answer which came between two windows."""
        self.in_all = 0
        self._starts = self._syncs = self._frames = 0

    @property
    def measured(self) -> bool:
        return self._frames > 0 and (self.cycles == 0 or self._syncs >= _SYNCS)

    @property
    def trusted(self) -> bool:
        return self.cycles == 0 or self._starts >= _STARTS

    def forget(self) -> None:
        self.cycles, self._starts = None, 0

    def begin(self, *, before_sync: bool) -> None:
        """Only a device that runs before the first SYNC is sure to have heard every one."""
        self._syncs = self._frames = 0
        self._starts += before_sync

    def count(self, frames: int, per_sync: int, *, between_windows: bool) -> None:
        """Take what has come in this cycle."""
        self._syncs += 1
        self._frames += frames
        if frames:
            owed = max(0, self._syncs - self._frames // per_sync - between_windows)
            self.cycles = owed if self.cycles is None else min(self.cycles, owed)
            self.in_all = self.cycles + between_windows
