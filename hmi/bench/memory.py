"""Whether the two processes grow."""

import asyncio
import re
import statistics
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from hmi.bench.station import BUSES, Station
from hmi.bench.stopwatch import SYNCS

WARM_UP_S = 300.0
"""The flight recorder's trace and the caches fill in the first minutes."""
_SAMPLES = 100
_WINDOW = 9


class Memory(NamedTuple):
    peak_mb: float
    """The most that has been resident."""
    own_mb: float
    """What no file backs, swapped out or not. Dropping cached pages hides no growth of it."""


class Sample(NamedTuple):
    time_s: float
    cycles: int
    control: Memory
    service: Memory


class Soak(msgspec.Struct):
    """Growth is None if the soak was too short to have it."""

    duration_s: float
    control_mb: float
    service_mb: float
    cycles: int | None = None
    """Over which the growth was taken."""
    control_growth_per_million_cycles_mb: float | None = None
    service_growth_mb: float | None = None


def memory_of(pid: int) -> Memory:
    found = dict(re.findall(r"(\w+):\s+(\d+) kB", Path(f"/proc/{pid}/status").read_text()))
    if "VmHWM" not in found:
        raise ProcessLookupError(f"process {pid} has ended")
    peak, anonymous, swapped = (int(found[key]) * 1024e-6 for key in ("VmHWM", "RssAnon", "VmSwap"))
    return Memory(peak, anonymous + swapped)


async def measure_soak(station: Station, duration_s: float) -> Soak:
    samples, syncs = [], station.ring(SYNCS, BUSES[0])
    async with station.moving():
        began = time.monotonic()
        for number in range(1, _SAMPLES + 1):
            time_s = duration_s * number / _SAMPLES
            await asyncio.sleep(began + time_s - time.monotonic())
            station.load.require_alive()
            pids = station.control_pid, station.service_pid
            samples.append(Sample(time_s, syncs.count, *map(memory_of, pids)))
    return sum_up(samples)


def sum_up(samples: Sequence[Sample]) -> Soak:
    """Growth is between the medians of the first samples after the warm-up, and of the last."""
    end = samples[-1]
    soak = Soak(end.time_s, end.control.peak_mb, end.service.peak_mb)
    if end.time_s < 2 * WARM_UP_S:
        return soak
    warm = [(s.cycles, s.control.own_mb, s.service.own_mb) for s in samples if s.time_s > WARM_UP_S]
    cycles, control_mb, soak.service_growth_mb = (
        statistics.median(column[-_WINDOW:]) - statistics.median(column[:_WINDOW])
        for column in zip(*warm, strict=True)
    )
    soak.cycles, soak.control_growth_per_million_cycles_mb = (
        round(cycles),
        1e6 * control_mb / cycles,
    )
    return soak
