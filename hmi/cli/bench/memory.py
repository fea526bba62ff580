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
    """Resident memory at the end of the warm-up and at the end, each as a median of ten."""

    minutes: float
    cycles: int
    """Between the two."""
    control_mb: tuple[float, float]
    service_mb: tuple[float, float]
    control_growth_mb_per_million_cycles: float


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
    return Soak(minutes, cycles, (first[1], last[1]), (first[2], last[2]), growth)
