"""The service process. It owns OPC UA, the metrics and the disk."""

import asyncio
import gc
from pathlib import Path

from hmi.cli.child import Greeting, Orders, greet, run_child
from hmi.metrics.collector import SnapshotCollector
from hmi.opcua.server import OpcUaServer
from hmi.web.server import serve_http
from runtime.cycle.protocol import Delivery, Footage, Snapshot
from runtime.cycle.service_link import ServiceLink
from runtime.machine.messages import Learned
from runtime.machine.plant import parse_plant
from runtime.records.keeper import Keeper

_POLL_S = 0.02
_FIRST_SNAPSHOT_S = 3.0
_LAST_EVENTS_S = 3.0


async def main(orders: Orders, stop: asyncio.Event) -> None:
    plant, link = parse_plant(orders.document, orders.source), ServiceLink(Path(orders.link))
    declarations, keeper = plant.declarations(), Keeper(plant, orders.run, link)
    opcua = OpcUaServer(declarations, link, keeper)
    await opcua.build()
    # A full collection of the address space would stall this process for a third of a second.
    gc.collect()
    gc.freeze()

    async def listen(message: Snapshot | Delivery | Footage) -> None:
        keeper.take(message)
        if isinstance(message, Delivery) and not isinstance(message.event, Learned):
            await opcua.note(message)

    collector = SnapshotCollector(plant, lambda: link.current, keeper)
    async with serve_http(collector, orders.http_port), asyncio.TaskGroup() as group:
        listening = asyncio.Event()
        group.create_task(keeper.run())
        tasks = [group.create_task(link.run(listen))]
        await _wait_for_control(link, _FIRST_SNAPSHOT_S, running=True)
        tasks.append(group.create_task(opcua.serve(orders.opcua_port, listening)))
        await listening.wait()
        greet(Greeting())
        await stop.wait()
        # If control is shutting down too, it still has what it learned to hand over.
        await _wait_for_control(link, _LAST_EVENTS_S, running=False)
        keeper.close()
        for task in tasks:
            task.cancel()


async def _wait_for_control(link: ServiceLink, limit_s: float, *, running: bool) -> None:
    for _ in range(round(limit_s / _POLL_S)):
        if (link.current is not None) == running:
            return
        await asyncio.sleep(_POLL_S)


if __name__ == "__main__":
    run_child(main)
