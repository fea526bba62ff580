"""A plant that runs in real time on its twins, with all of its processes, under load."""

import asyncio
import contextlib
import itertools
import sys
import tempfile
from collections.abc import AsyncIterator
from dataclasses import dataclass
from pathlib import Path

from hmi.bench import load, plants, stopwatch
from hmi.bench.processes import PATIENCE_S, Module, running
from hmi.opcua.client import Remote
from hmi.opcua.connecting import connect
from hmi.service.launcher import Launch, cancel, launch
from runtime.base.errors import Failed

AXES = 3
MACHINES = tuple(f"worm{number}" for number in range(1, AXES + 1))
BUSES = tuple(f"can{number}" for number in range(1, AXES + 1))
_TARGETS_DEG = (20, -20)
_POLL_S = 0.05


@dataclass(frozen=True)
class Station:
    cycle_ms: int
    folder: Path
    load: Module
    remote: Remote
    control_pid: int
    service_pid: int

    def ring(self, what: str, bus: str) -> stopwatch.Ring:
        return stopwatch.Ring(self.folder, what, bus)

    async def do(self, machine: str, command: str, *values: float) -> None:
        command_id = await self.remote.start(f"{machine}.{command}", values)
        result, reason = await self.remote.finish(machine, command_id)
        if result != "done":
            raise Failed(f"{machine}.{command} has {result}: {reason}")

    @contextlib.asynccontextmanager
    async def moving(self) -> AsyncIterator[None]:
        """Keep every axis going to and fro."""

        async def shuttle(machine: str) -> None:
            for target in itertools.cycle(_TARGETS_DEG):
                await self.do(machine, "move_to", target)

        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(shuttle(machine)) for machine in MACHINES]
            yield
            await cancel(tasks)
        await asyncio.gather(*(self.do(machine, "stop") for machine in MACHINES))


@contextlib.asynccontextmanager
async def loaded_station(cycle_ms: int) -> AsyncIterator[Station]:
    async with contextlib.AsyncExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mekik-bench-")))
        plant = await stack.enter_async_context(running(__name__, cycle_ms, folder))
        clients = await stack.enter_async_context(running(load.__name__))
        url, panel = await plant.expect(r"opc\.tcp://\S+"), await plant.expect(r"http://\S+")
        pids = [int(await plant.expect(rf"{name} (\d+)")) for name in ("control", "service")]
        clients.tell(f"{url} {panel}")
        remote = await stack.enter_async_context(connect(url))
        station = Station(cycle_ms, folder, clients, remote, *pids)
        states = [f"{machine}.state" for machine in MACHINES]
        async with asyncio.timeout(PATIENCE_S):
            while {"starting", None} & set(await station.remote.read(*states)):  # noqa: ASYNC110
                await asyncio.sleep(_POLL_S)
        await asyncio.gather(*(station.do(machine, "enable") for machine in MACHINES))
        await clients.expect(load.READY)
        yield station
        clients.require_alive()


if __name__ == "__main__":
    bench = plants.axes(AXES, int(sys.argv[1]))
    what = Launch(
        bench, "twin", None, Path(sys.argv[2]), 0, 0, open_to_all=True, control=stopwatch.__name__
    )
    sys.exit(launch(what))
