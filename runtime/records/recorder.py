"""The flight recorder's side off the cycle: it follows the trace, and cuts recordings from it."""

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
from runtime.cycle.trace import AFTER_S, BEFORE_S, LENGTH_S, Cause, TraceEntry
from runtime.machine.declaration import Value
from runtime.machine.plant import Plant
from runtime.records.recording import FORMAT, SUFFIX, Recording, Sample, write_recording

FOLDER = "recordings"
SAMPLE_EVERY_S = 0.05
_TIME = "%Y%m%dT%H%M%SZ"
_NAME = re.compile(rf"(\d{{8}}T\d{{6}}Z)-(\w+)\.([\w.]+)-\w+\{SUFFIX}")


@dataclass(frozen=True)
class SavedRecording:
    """A recording, by what its name tells."""

    file: str
    at: float
    machine: str
    cause: str


@dataclass(frozen=True)
class Excerpt:
    """What a recording is made from. The first entry gives only its checkpoint."""

    cause: Cause
    number: int
    entries: list[TraceEntry]
    samples: list[tuple[int, list[Value]]]


class Recorder:
    """A cause that comes while an earlier one's recording still runs is left to that one."""

    def __init__(self, plant: Plant, *, simulated: bool) -> None:
        self._plant = plant
        self._simulated = simulated
        self._entries: deque[TraceEntry] = deque(maxlen=round(LENGTH_S / plant.cycle_s))
        self._samples: deque[tuple[int, list[Value]]] = deque(
            maxlen=round(2 * LENGTH_S / SAMPLE_EVERY_S)
        )
        self._signals = [
            f"{machine}.{signal.name}"
            for machine, declaration in plant.declarations().items()
            for signal in declaration.signals
        ]
        self._pending: tuple[Cause, int] | None = None

    def take(self, entry: TraceEntry) -> Excerpt | None:
        """Return an excerpt once the time after its cause has passed."""
        if self._entries and entry.number != self._entries[-1].number + 1:
            self._entries.clear()  # what lies before a gap cannot be replayed across it
        self._entries.append(entry)
        if entry.cause and not self._pending:
            self._pending = entry.cause, entry.number
        if self._pending and (entry.number - self._pending[1]) * self._plant.cycle_s >= AFTER_S:
            return self.cut()
        return None

    def sample(self, number: int, machines: Mapping[str, Status]) -> None:
        since = number - self._samples[-1][0] if self._samples else number
        if since * self._plant.cycle_s >= SAMPLE_EVERY_S / 2:
            values = [value for status in machines.values() for value in status.signals.values()]
            self._samples.append((number, values))

    def cut(self, otherwise: Cause | None = None) -> Excerpt | None:
        """End the recording that is running. If there is none, make one for `otherwise`."""
        pending, self._pending = self._pending, None
        entries = list(self._entries)
        starts = [index for index, entry in enumerate(entries[:-1]) if entry.checkpoint]
        if not starts or not (chosen := pending or (otherwise and (otherwise, entries[-1].number))):
            return None
        cause, number = chosen
        wanted = number - BEFORE_S / self._plant.cycle_s
        start = max(
            (index for index in starts if entries[index].number <= wanted), default=starts[0]
        )
        return Excerpt(cause, number, entries[start:], list(self._samples))

    def make_recording(self, excerpt: Excerpt, now: float) -> Recording:
        """The excerpt has just been cut. This may run in another thread."""
        plant, (first, *entries) = self._plant, excerpt.entries
        start, end = entries[0].number, entries[-1].number
        return Recording(
            FORMAT,
            version("mekik"),
            self._simulated,
            excerpt.cause,
            cause_cycle=excerpt.number - start,
            cause_at=now - (end - excerpt.number) * plant.cycle_s,
            cycle_s=plant.cycle_s,
            plant=plant.document,
            checkpoint=msgspec.msgpack.decode(first.checkpoint),
            cycles=[entry.body for entry in entries],
            signals=self._signals,
            samples=[
                Sample(n - start, values) for n, values in excerpt.samples if start <= n <= end
            ],
        )


def save_recording(recording: Recording, folder: Path, key: str, quota_mb: float) -> Path | None:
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


def list_recordings(folder: Path) -> list[SavedRecording]:
    """List the recordings, newest first."""
    found = []
    for path in sorted(folder.glob(f"*{SUFFIX}"), reverse=True):
        if name := _NAME.fullmatch(path.name):
            with contextlib.suppress(ValueError):
                at = datetime.strptime(name[1], _TIME).replace(tzinfo=UTC).timestamp()
                found.append(SavedRecording(path.name, at, name[2], name[3]))
    return found
