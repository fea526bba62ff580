"""The process that loads the benchmark's plant as a busy SCADA, a panel and Prometheus would."""

import asyncio
import logging
import sys

import aiohttp
from asyncua import Client, Node, ua

from hmi.opcua import names

CLIENTS, VALUES = 5, 200
READY = "loading"
_PUBLISH_MS = 50
_READ_EVERY_S = 0.5
_PATIENCE_S = 30


class _Sink:
    def datachange_notification(self, *_: object) -> None:
        pass


async def _watch(url: str, variables: list[ua.NodeId], started: asyncio.Barrier) -> None:
    """Subscribe, and since most of them stand still, read them all over and over as well."""
    async with Client(url, _PATIENCE_S, watchdog_intervall=_PATIENCE_S) as client:
        nodes = list(map(client.get_node, variables))
        subscription = await client.create_subscription(_PUBLISH_MS, _Sink())
        await subscription.subscribe_data_change(nodes)
        await asyncio.sleep(_READ_EVERY_S * await started.wait() / started.parties)  # in turn
        while True:
            await client.read_attributes(nodes)
            await asyncio.sleep(_READ_EVERY_S)


async def _variables(url: str) -> list[ua.NodeId]:
    """Return the machines' signals, and then as many of their alarms as it takes."""
    async with Client(url, _PATIENCE_S) as client:
        index = await client.get_namespace_index(names.NAMESPACE)
        folders = [n for n in await client.nodes.objects.get_children() if _is_own(n, index)]
        found: list[Node] = []
        while folders and len(found) < VALUES:
            for children, sort in ((found, ua.NodeClass.Variable), (folders, ua.NodeClass.Object)):
                nodes = await folders[0].get_children(nodeclassmask=sort)
                children += [node for node in nodes if _is_own(node, index)]
            del folders[0]
    assert len(found) >= VALUES
    return [node.nodeid for node in found[:VALUES]]


def _is_own(node: Node, index: int) -> bool:
    return bool(node.nodeid.NamespaceIndex == index)


async def _show_panel(session: aiohttp.ClientSession, started: asyncio.Barrier) -> None:
    async with session.ws_connect("/api/live") as socket:
        await started.wait()
        async for _ in socket:
            pass
    raise ConnectionError("the panel's connection has ended")


async def _scrape(session: aiohttp.ClientSession) -> None:
    while True:
        async with session.get("/metrics") as response:
            await response.read()
        await asyncio.sleep(1)


async def main() -> None:
    """The addresses come on standard input, so that it can start beside the plant."""
    logging.disable(logging.WARNING)
    opcua_url, panel_url = sys.stdin.readline().split()
    variables, started = await _variables(opcua_url), asyncio.Barrier(CLIENTS + 2)
    async with (
        aiohttp.ClientSession(panel_url, raise_for_status=True) as session,
        asyncio.TaskGroup() as group,
    ):
        for _ in range(CLIENTS):
            group.create_task(_watch(opcua_url, variables, started))
        group.create_task(_show_panel(session, started))
        group.create_task(_scrape(session))
        await started.wait()
        print(READY, flush=True)


if __name__ == "__main__":
    asyncio.run(main())
