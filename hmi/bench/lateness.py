"""How late SYNC goes out, beside how late the kernel wakes cyclictest."""

import asyncio
import os
import re
import shutil
import statistics
import time
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from hmi.bench.station import BUSES, Station
from hmi.bench.stopwatch import SET_POINTS, SYNCS
from runtime.base.errors import Failed
from runtime.cycle.timer import PHASE_NS
from runtime.process.buses import PRIORITY

_LONGEST_US = 100_000  # that cyclictest's histogram has
_SETTLING_S = 0.05


class Punctuality(msgspec.Struct):
    p99_us: float
    """The median of the rounds' 99th percentiles."""
    worst_us: float
    cycles: int
    missed_cycles: int


class Lateness(msgspec.Struct):
    cycle_ms: int
    ratio: float | None
    mekik: Punctuality
    cyclictest: Punctuality | None
    set_points_worst_us: float
    """From a tick until its last set-point had gone out."""
    note: str | None
    """Why there is no ratio."""


class _Round(NamedTuple):
    syncs_us: NDArray[np.float64]
    set_points_worst_us: float


def why_no_baseline(station: Station) -> str:
    if os.sched_getparam(station.control_pid).sched_priority != PRIORITY:
        return (
            f"At {station.cycle_ms} ms the cycle did not run under SCHED_FIFO. It lacks the right "
            f"(ulimit -r {PRIORITY}, or root), or gave it up because it needed a whole core."
        )
    return "" if shutil.which("cyclictest") else "There is no cyclictest. Install rt-tests."


async def measure_lateness(station: Station, rounds: int, round_s: float) -> Lateness:
    own, kernel = [], []
    async with station.moving():
        for _ in range(rounds):
            own.append(await _watch(station, round_s))
            if not why_no_baseline(station):
                kernel.append(await _cyclictest(station, round_s))
    no_baseline = why_no_baseline(station)
    syncs = [one.syncs_us for one in own]
    ratios = [_p99(ours) / max(_p99(its), 1) for ours, its in zip(syncs, kernel, strict=False)]
    return Lateness(
        station.cycle_ms,
        None if no_baseline else statistics.median(ratios),
        _sum_up(syncs, station.cycle_ms),
        _sum_up(kernel, station.cycle_ms) if kernel else None,
        max(one.set_points_worst_us for one in own),
        no_baseline or None,
    )


def late_us(sent_ns: NDArray[np.int64], cycle_ms: int) -> NDArray[np.float64]:
    """Each SYNC was due at the first tick after the SYNC before it."""
    period_ns, sent_ns = cycle_ms * 1_000_000, sent_ns - PHASE_NS
    return (sent_ns[1:] - (sent_ns[:-1] // period_ns + 1) * period_ns) / 1000


async def _watch(station: Station, seconds: float) -> _Round:
    await asyncio.sleep(_SETTLING_S)
    start_ns = time.monotonic_ns()
    await asyncio.sleep(seconds)
    syncs = station.ring(SYNCS, BUSES[0]).between(start_ns, time.monotonic_ns())
    if len(syncs) < 3:
        raise Failed("the cycle has stopped")
    set_points = station.ring(SET_POINTS, BUSES[-1]).between(syncs[1], syncs[-1])
    syncs_us = late_us(syncs, station.cycle_ms)
    done_us = syncs_us[:-1] + (set_points - syncs[1:-1]) / 1000
    return _Round(syncs_us, float(done_us.max()))


async def _cyclictest(station: Station, seconds: float) -> NDArray[np.float64]:
    """Meanwhile the cycle is ordinary load: at the same priority, it would hold cyclictest up."""
    pid, loops = station.control_pid, round(1000 * seconds / station.cycle_ms)
    policy, priority = os.sched_getscheduler(pid), os.sched_getparam(pid)
    os.sched_setscheduler(pid, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))
    try:
        process = await asyncio.create_subprocess_exec(
            *("cyclictest", "--quiet", f"--priority={PRIORITY}", f"--loops={loops}"),
            *(f"--interval={1000 * station.cycle_ms}", f"--histogram={_LONGEST_US}"),
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
        )
        output = (await process.communicate())[0].decode(errors="replace")
    finally:
        os.sched_setscheduler(pid, policy, priority)
    if process.returncode or not (longest := re.search(r"Max Latencies: (\d+)", output)):
        raise Failed(f"cyclictest has failed: {output[-300:]}")
    rows = re.findall(r"^(\d+) 0*([1-9]\d*)$", output, re.MULTILINE)
    found = [float(us) for us, count in rows for _ in range(int(count))]
    return np.array(found + [float(longest[1])] * (loops - len(found)))


def _p99(values: NDArray[np.float64]) -> float:
    return float(np.percentile(values, 99))


def _sum_up(rounds: list[NDArray[np.float64]], cycle_ms: int) -> Punctuality:
    values = np.concatenate(rounds)
    missed = int((values // (1000 * cycle_ms)).sum())
    return Punctuality(
        statistics.median(map(_p99, rounds)), float(values.max()), len(values), missed
    )
