"""The HTTP server, which has /metrics. It has no log-in, so it listens on loopback only."""

import contextlib
from collections.abc import AsyncIterator

from aiohttp import web
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector


@contextlib.asynccontextmanager
async def serve_http(collector: Collector, port: int) -> AsyncIterator[None]:
    registry = CollectorRegistry()
    registry.register(collector)

    async def metrics(request: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(registry), headers=headers)

    async def index(request: web.Request) -> web.Response:
        return web.Response(text="mekik is running. Its metrics are at /metrics.\n")

    application = web.Application()
    application.add_routes([web.get("/", index), web.get("/metrics", metrics)])
    runner = web.AppRunner(application, access_log=None, shutdown_timeout=1)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", port).start()
        yield
    finally:
        await runner.cleanup()
