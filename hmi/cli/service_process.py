"""The service process. It owns OPC UA, the metrics and the disk."""

import asyncio
import contextlib
import gc
import logging
import sqlite3
from pathlib import Path

from hmi.cli.child import Greeting, Orders, greet, run_child
from hmi.metrics.collector import SnapshotCollector
from hmi.opcua.server import OpcUaServer
from hmi.web.server import serve_http
from runtime.cycle.service_link import ServiceLink
from runtime.machine.messages import AlarmChanged, Event, Learned
from runtime.machine.plant import parse_plant
from runtime.records.database import Database

_POLL_S = 0.02
_FIRST_SNAPSHOT_S = 3.0
_LAST_EVENTS_S = 3.0

_log = logging.getLogger("mekik")


async def main(orders: Orders, stop: asyncio.Event) -> None:
    declarations = parse_plant(orders.document, orders.source).declarations()
    link = ServiceLink(Path(orders.link))
    opcua = OpcUaServer(declarations, link)
    await opcua.build()
    # A full collection of the address space would stall this process for a third of a second.
    gc.collect()
    gc.freeze()
    with contextlib.closing(Database(Path(orders.data_dir))) as database:

        async def on_event(event: Event) -> None:
            await opcua.note(event)
            await _record(event, database)

        collector = SnapshotCollector(declarations, lambda: link.current)
        async with serve_http(collector, orders.http_port), asyncio.TaskGroup() as group:
            listening = asyncio.Event()
            tasks = [group.create_task(link.run(on_event))]
            await _wait_for_control(link, _FIRST_SNAPSHOT_S, running=True)
            tasks.append(group.create_task(opcua.serve(orders.opcua_port, listening)))
            await listening.wait()
            greet(Greeting())
            await stop.wait()
            # If control is shutting down too, it still has what it learned to hand over.
            await _wait_for_control(link, _LAST_EVENTS_S, running=False)
            for task in tasks:
                task.cancel()


async def _wait_for_control(link: ServiceLink, limit_s: float, *, running: bool) -> None:
    for _ in range(round(limit_s / _POLL_S)):
        if (link.current is not None) == running:
            return
        await asyncio.sleep(_POLL_S)


async def _record(event: Event, database: Database) -> None:
    if isinstance(event, AlarmChanged):
        _log.warning(
            "%s.%s: %s", event.machine, event.name, event.detail if event.active else "cleared"
        )
    elif isinstance(event, Learned):
        try:
            await asyncio.to_thread(database.keep, event)
        except sqlite3.Error as error:
            _log.error("What %s has learned could not be stored: %s", event.machine, error)


if __name__ == "__main__":
    run_child(main)
