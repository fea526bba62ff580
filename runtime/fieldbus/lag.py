"""How many cycles late a device answers SYNC.

A PDO carries no time. So SYNCs and answers are counted from the device's start on, and the lag is
the fewest answers that it has owed. An answer that comes between two windows shows one cycle of it.
"""

from runtime.base.state import Stateful

MOST_CYCLES = 2
"""Of lag that is allowed for."""

_SYNCS = 10
_STARTS = 2  # a lost frame or a slow start looks like lag too, but hardly twice
_PATIENCE_CYCLES = 50


class Lag(Stateful, version=1):
    cycles: int | None
    """As it is known. Like the plant file's `stated`, it lacks the cycle that shows."""
    shows: bool = False
    """At its start, its answers came between the windows."""
    owed: float = 0.0
    """In operation: the answers that are missing since the last prompt one."""
    _least: int | None = None  # in this start
    _starts: int = 0
    _syncs: int = 0
    _frames: int = 0
    _behind_cycles: int = 0

    def __init__(self, stated: int | None) -> None:
        self.stated = self.cycles = stated

    @property
    def measured(self) -> bool:
        settled = self._least is not None and self._least <= (self.cycles or 0)
        return settled and (self.trusted or self._syncs >= _SYNCS)

    @property
    def trusted(self) -> bool:
        return self.stated is not None or self.cycles == 0 or self._starts >= _STARTS

    @property
    def in_all(self) -> int:
        return (self.cycles or 0) + self.shows

    def forget(self) -> None:
        self.cycles, self._starts = self.stated, 0

    def begin(self, *, before_sync: bool) -> None:
        """Only a device that runs before the first SYNC is sure to have heard every one."""
        self._least, self._syncs, self._frames = None, 0, 0
        self._starts += before_sync

    def count(self, frames: int, per_sync: int, *, between_windows: bool) -> None:
        """Take what has come in a cycle of its start."""
        self._syncs += 1
        self._frames += frames
        if not frames:
            return
        owed = max(0, self._syncs - self._frames // per_sync - between_windows)
        self._least = least = owed if self._least is None else min(self._least, owed)
        self.shows, self.owed, self._behind_cycles = between_windows, float(between_windows), 0
        if self.stated is None and (self.cycles is None or least < self.cycles):
            self.cycles = least
        elif self._syncs >= _SYNCS and least > (self.cycles or 0):
            # Prompt answers mean that it was only slow to start. Others mean that it has changed.
            if between_windows and self.stated is None:
                self.cycles, self._starts = least, 0
            else:
                self._least = self.cycles

    def watch(self, answers: float, *, prompt: bool) -> bool:
        """In operation, return whether it has fallen further behind than shows."""
        self.owed = 0.0 if prompt else max(0.0, self.owed + 1 - answers)
        self._behind_cycles = self._behind_cycles + 1 if self.owed > 1 else 0
        return self._behind_cycles > _PATIENCE_CYCLES
