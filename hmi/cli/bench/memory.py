"""Whether the two processes grow."""

import asyncio
import statistics
import time

import msgspec

from hmi.cli.bench.processes import resident_mb
from hmi.cli.bench.station import BUSES, Station
from hmi.cli.bench.stopwatch import SYNCS

WARM_UP_SHARE = 0.2
"""Of a soak. The flight recorder's tape and the caches fill in its first minutes."""
_SAMPLES = 100


class Soak(msgspec.Struct):
    """Growth is from the end of the warm-up to the end. Each is a median of ten samples."""

    minutes: float
    cycles: int
    """Between the two."""
    control_mb: float
    control_growth_mb_per_million_cycles: float
    service_mb: float
    service_growth_mb: float


async def measure_soak(station: Station, minutes: float) -> Soak:
    samples, syncs = [], station.ring(SYNCS, BUSES[0])
    async with station.moving():
        began = time.monotonic()
        for number in range(1, _SAMPLES + 1):
            await asyncio.sleep(began + 60 * minutes * number / _SAMPLES - time.monotonic())
            pids = station.control_pid, station.service_pid
            samples.append((syncs.count, *map(resident_mb, pids)))
    warm = round(WARM_UP_SHARE * _SAMPLES)
    ends = (zip(*part, strict=True) for part in (samples[warm - 10 : warm], samples[-10:]))
    first, last = (list(map(statistics.median, columns)) for columns in ends)
    cycles = round(last[0] - first[0])
    growth = 1e6 * (last[1] - first[1]) / cycles
    return Soak(minutes, cycles, last[1], growth, last[2], last[2] - first[2])
