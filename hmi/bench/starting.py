"""How soon the demo answers."""

import statistics
import time

import aiohttp

from hmi.bench.processes import running
from hmi.opcua.connecting import connect


async def measure_start(rounds: int) -> float:
    return statistics.median([await _start_s() for _ in range(rounds)])


async def _start_s() -> float:
    """From the command until both the panel's API and OPC UA have answered."""
    began = time.monotonic()
    async with running("hmi.cli", "demo", "--opcua-port", 0, "--http-port", 0) as demo:
        url, panel = await demo.expect(r"opc\.tcp://\S+"), await demo.expect(r"http://\S+")
        async with aiohttp.ClientSession(panel, raise_for_status=True) as session:
            await (await session.get("/api/state")).read()
        async with connect(url) as remote:
            await remote.machines()
            return time.monotonic() - began
