"""The flight recorder's side off the cycle: it follows the tape, and cuts recordings from it."""

import contextlib
import re
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import msgspec

from runtime.cycle.controller import Status
from runtime.cycle.tape import AFTER_S, BEFORE_S, LENGTH_S, Cause, Take
from runtime.machine.declaration import Value
from runtime.machine.plant import Plant
from runtime.records.recording import FORMAT, SUFFIX, Recording, Sample, write_recording

FOLDER = "recordings"
SAMPLE_EVERY_S = 0.05
_TIME = "%Y%m%dT%H%M%SZ"
_NAME = re.compile(rf"(\d{{8}}T\d{{6}}Z)-(\w+)\.([\w.]+)-\w+\{SUFFIX}")


@dataclass(frozen=True)
class Filed:
    """A recording, by what its name tells."""

    file: str
    at: float
    machine: str
    cause: str


@dataclass(frozen=True)
class Cut:
    """What a recording is made from. The first take gives only its checkpoint."""

    cause: Cause
    number: int
    takes: list[Take]
    samples: list[tuple[int, list[Value]]]


class Recorder:
    """A cause that comes while an earlier one's recording still runs is left to that one."""

    def __init__(self, plant: Plant, *, simulated: bool) -> None:
        self._plant = plant
        self._simulated = simulated
        self._takes: deque[Take] = deque(maxlen=round(LENGTH_S / plant.cycle_s))
        self._samples: deque[tuple[int, list[Value]]] = deque(
            maxlen=round(2 * LENGTH_S / SAMPLE_EVERY_S)
        )
        self._signals = [
            f"{machine}.{signal.name}"
            for machine, declaration in plant.declarations().items()
            for signal in declaration.signals
        ]
        self._pending: tuple[Cause, int] | None = None

    def take(self, take: Take) -> Cut | None:
        """Return a cut once the time after its cause has passed."""
        if self._takes and take.number != self._takes[-1].number + 1:
            self._takes.clear()  # what lies before a gap cannot be replayed across it
        self._takes.append(take)
        if take.cause and not self._pending:
            self._pending = take.cause, take.number
        if self._pending and (take.number - self._pending[1]) * self._plant.cycle_s >= AFTER_S:
            return self.cut()
        return None

    def sample(self, number: int, machines: Mapping[str, Status]) -> None:
        since = number - self._samples[-1][0] if self._samples else number
        if since * self._plant.cycle_s >= SAMPLE_EVERY_S / 2:
            values = [value for status in machines.values() for value in status.signals.values()]
            self._samples.append((number, values))

    def cut(self, otherwise: Cause | None = None) -> Cut | None:
        """End the recording that is running. If there is none, make one for `otherwise`."""
        pending, self._pending = self._pending, None
        takes = list(self._takes)
        starts = [index for index, take in enumerate(takes[:-1]) if take.checkpoint]
        if not starts or not (chosen := pending or (otherwise and (otherwise, takes[-1].number))):
            return None
        cause, number = chosen
        wanted = number - BEFORE_S / self._plant.cycle_s
        start = max((index for index in starts if takes[index].number <= wanted), default=starts[0])
        return Cut(cause, number, takes[start:], list(self._samples))

    def develop(self, cut: Cut, now: float) -> Recording:
        """Turn a cut that has just been made into a recording. This may run in another thread."""
        plant, (first, *takes) = self._plant, cut.takes
        start, end = takes[0].number, takes[-1].number
        return Recording(
            FORMAT,
            version("mekik"),
            self._simulated,
            cut.cause,
            cause_cycle=cut.number - start,
            cause_at=now - (end - cut.number) * plant.cycle_s,
            cycle_s=plant.cycle_s,
            plant=plant.document,
            checkpoint=msgspec.msgpack.decode(first.checkpoint),
            cycles=[take.body for take in takes],
            signals=self._signals,
            samples=[Sample(n - start, values) for n, values in cut.samples if start <= n <= end],
        )


def file_away(recording: Recording, folder: Path, key: str, quota_mb: float) -> Path | None:
    """Write it, unless one with this key is there. The oldest go, to keep within the quota."""
    folder.mkdir(exist_ok=True)
    if any(folder.glob(f"*-{key}{SUFFIX}")):
        return None
    when, cause = datetime.fromtimestamp(recording.cause_at, UTC), recording.cause
    path = folder / f"{when:{_TIME}}-{cause.machine}.{cause.name}-{key}{SUFFIX}"
    write_recording(recording, path)
    room = quota_mb * 1e6 - path.stat().st_size
    for older in sorted(set(folder.glob(f"????????T??????Z-*{SUFFIX}")) - {path}, reverse=True):
        room -= older.stat().st_size
        if room < 0:
            older.unlink()
    return path


def filed(folder: Path) -> list[Filed]:
    """List the recordings, newest first."""
    found = []
    for path in sorted(folder.glob(f"*{SUFFIX}"), reverse=True):
        if name := _NAME.fullmatch(path.name):
            with contextlib.suppress(ValueError):
                at = datetime.strptime(name[1], _TIME).replace(tzinfo=UTC).timestamp()
                found.append(Filed(path.name, at, name[2], name[3]))
    return found
