"""The HTTP servers: a plain one on loopback, and one with TLS if the plant file asks for it."""

import asyncio
import contextlib
import logging
import ssl
import tempfile
from collections.abc import AsyncIterator, Collection
from pathlib import Path

from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from hmi.access.identity import Identity, hosts_of
from hmi.metrics.collector import SnapshotCollector
from hmi.web import commands, design, guard, history, live, log_in, twin, views, wear
from hmi.web.backend import BACKEND, Backend
from hmi.web.jobs import WORKER, Worker
from hmi.web.sessions import Sessions
from runtime.machine.network import LOOPBACK

PARTS = (log_in, views, live, commands, history, wear, design, twin)
"""Each has some of the API's routes."""

_STATIC = Path(__file__).with_name("static")
_LONGEST_BYTES = 16_384
_MOST_CONNECTIONS = 200
_IDLE_S = 20.0

_log = logging.getLogger("mekik.http")
# What is not HTTP gets its 400, and is not worth a traceback in the log.
_log.addFilter(lambda r: not (r.exc_info and isinstance(r.exc_info[1], HttpProcessingError)))


class WebServer:
    """Without `sessions`, nobody need log in."""

    def __init__(self, backend: Backend, sessions: Sessions | None) -> None:
        self._backend = backend
        self._sessions = sessions
        self._worker = Worker()

    def on_loopback(self, port: int) -> contextlib.AbstractAsyncContextManager[None]:
        """Only this one has /metrics, since that has no log-in."""
        backend, registry = self._backend, CollectorRegistry()
        registry.register(
            SnapshotCollector(backend.plant, lambda: backend.link.current, backend.historian)
        )

        async def metrics(request: web.Request) -> web.Response:
            headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
            return web.Response(body=generate_latest(registry), headers=headers)

        application = self._application(("localhost", "::1"))
        application.router.add_get("/metrics", metrics)
        return _listening(application, LOOPBACK, port, None)

    def with_tls(self, port: int, own: Identity) -> contextlib.AbstractAsyncContextManager[None]:
        settings, context = self._backend.plant.panel, ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        assert settings.listen
        assert self._sessions
        with tempfile.NamedTemporaryFile() as file:  # the ssl module reads only files
            file.write(ssl.DER_cert_to_PEM_cert(own.certificate.der).encode() + own.key_pem)
            file.flush()
            context.load_cert_chain(file.name)
        return _listening(self._application(hosts_of(settings)), settings.listen, port, context)

    def _application(self, hosts: Collection[str]) -> web.Application:
        application = web.Application(
            middlewares=[guard.guard(hosts), log_in.require_log_in],
            client_max_size=_LONGEST_BYTES,
        )
        application[BACKEND], application[WORKER] = self._backend, self._worker
        application[live.CONNECTIONS] = set()
        if self._sessions:
            application[log_in.SESSIONS] = self._sessions
        for module in PARTS:
            application.add_routes(module.routes)
        application.add_routes([web.get("/", _index), web.static("/static", _STATIC)])
        application.on_response_prepare.append(guard.add_headers)
        application.on_shutdown.append(live.close_all)
        return application


async def _index(request: web.Request) -> web.FileResponse:
    return web.FileResponse(_STATIC / "index.html")


class _TurnAway(asyncio.Protocol):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        transport.close()


@contextlib.asynccontextmanager
async def _listening(
    application: web.Application, host: str, port: int, tls: ssl.SSLContext | None
) -> AsyncIterator[None]:
    runner = web.AppRunner(
        application,
        access_log=None,
        shutdown_timeout=1,
        keepalive_timeout=_IDLE_S,
        auto_decompress=False,
        logger=_log,
    )
    await runner.setup()

    def take() -> asyncio.Protocol:
        """Too many sockets would leave none for the database."""
        assert runner.server
        return (
            runner.server() if len(runner.server.connections) < _MOST_CONNECTIONS else _TurnAway()
        )

    try:
        listener = await asyncio.get_running_loop().create_server(
            take, host, port, ssl=tls, ssl_handshake_timeout=_IDLE_S / 4 if tls else None
        )
        with contextlib.closing(listener):
            yield
    finally:
        await runner.cleanup()
