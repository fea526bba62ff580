"""How long a Stop takes from an OPC UA client to the bus."""

import asyncio
import random
import statistics
import time

import msgspec
import numpy as np
from asyncua import Client

from hmi.bench import empty_server
from hmi.bench.station import BUSES, MACHINES, Station
from hmi.bench.stopwatch import TORQUES
from runtime.base.errors import Failed, Refused

CYCLES_ALLOWED = 3
_AXES = list(zip(MACHINES, BUSES, strict=True))
_JOG_DEG_S = 1.5
_RAMP_S = 0.1  # with room to spare
_STEADY_NS = 12_000_000


class Stopping(msgspec.Struct):
    """Medians of the rounds' 99th percentiles."""

    ratio: float
    """To what is allowed: an empty call's round trip, and three cycles."""
    p99_ms: float
    empty_call_p99_ms: float
    count: int


async def measure_stopping(station: Station, empty_url: str, rounds: int, stops: int) -> Stopping:
    own, empty, count = [], [], 0
    async with Client(empty_url) as client:
        for _ in range(rounds):
            turns = (_try(station, client, *axis, stops // len(BUSES)) for axis in _AXES)
            pairs = [pair for found in await asyncio.gather(*turns) for pair in found]
            if not pairs:
                raise Failed("no axis came up to speed in time to be stopped")
            stop_ms, empty_ms = np.percentile(pairs, 99, axis=0) / 1e6
            own.append(float(stop_ms))
            empty.append(float(empty_ms))
            count += len(pairs)
    allowed = (empty_ms + CYCLES_ALLOWED * station.cycle_ms for empty_ms in empty)
    ratio = statistics.median(ms / most for ms, most in zip(own, allowed, strict=True))
    return Stopping(ratio, statistics.median(own), statistics.median(empty), count)


async def _try(
    station: Station, empty: Client, machine: str, bus: str, count: int
) -> list[tuple[int, int]]:
    """Return pairs of a stop's time and an empty call's.

    At a steady speed the torque in the set-points is constant, so its next change is the stop.
    """
    torques, rng, found = station.ring(TORQUES, bus), random.Random(machine), []
    for number in range(count):
        try:
            await station.remote.start(f"{machine}.jog", [_JOG_DEG_S * (-1) ** number])
        except Refused:  # on a slow computer it may still be stopping
            await station.do(machine, "stop")
            continue
        await asyncio.sleep(_RAMP_S * rng.uniform(1, 1.5))
        sent_ns = time.monotonic_ns()
        await station.remote.start(f"{machine}.stop")
        await asyncio.sleep(_RAMP_S * rng.uniform(0.8, 1.2))
        called_ns = time.monotonic_ns()
        await empty.nodes.objects.call_method(empty_server.METHOD)
        answered_ns = time.monotonic_ns()
        changes = torques.between(sent_ns - _STEADY_NS, answered_ns)
        reached_ns = int(changes[0]) if len(changes) else answered_ns  # or later
        if reached_ns > sent_ns:  # otherwise it had not come up to speed
            found.append((reached_ns - sent_ns, answered_ns - called_ns))
    return found
