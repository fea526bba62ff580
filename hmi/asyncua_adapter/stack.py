"""asyncua's server, with the adapter's parts in the place of its own."""

import contextlib
from collections.abc import AsyncIterator
from typing import Any

from asyncua import Server, ua
from asyncua.server.address_space import AddressSpace, ViewService
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.connection import Listener
from hmi.asyncua_adapter.decoding import bound_the_decoder
from hmi.asyncua_adapter.events import Event
from hmi.asyncua_adapter.handlers import Application
from hmi.asyncua_adapter.logs import quieten_server_logs
from hmi.asyncua_adapter.monitoring import MonitoredItems
from hmi.asyncua_adapter.nodes import NodeStore
from hmi.asyncua_adapter.session import Shared


class Stack:
    """Set `server` up through asyncua's documented API, but never start it: use `listening`."""

    def __init__(self) -> None:
        quieten_server_logs()
        bound_the_decoder()
        self.server = Server()
        self.nodes = NodeStore(self.server)
        self._subscribed: set[MonitoredItems] = set()

    @property
    def subscription_count(self) -> int:
        return len(self._subscribed)

    def use_certificate(self, certificate: x509.Certificate, key: RSAPrivateKey) -> None:
        inner: Any = self.server.iserver
        inner.certificate, inner.private_key = certificate, key

    def publish(self, event: Event) -> None:
        for subscription in self._subscribed:
            for item in subscription.events.values():
                item.offer(event)

    @contextlib.asynccontextmanager
    async def listening(
        self, application: Application, host: str, port: int
    ) -> AsyncIterator[None]:
        inner: Any = self.server.iserver
        inner.user_manager = None  # the session's handler has checked the user by then
        inner.view_service = _CachingViewService(inner.aspace)
        inner.min_session_timeout_ms, inner.max_session_timeout_ms = limits.SESSION_TIMEOUT_MS
        await self.server._setup_server_nodes()
        for endpoint in inner.endpoints:
            if endpoint.SecurityMode == ua.MessageSecurityMode.None_:  # no password goes that way
                tokens, anonymous = endpoint.UserIdentityTokens, ua.UserTokenType.Anonymous
                endpoint.UserIdentityTokens = [t for t in tokens if t.TokenType == anonymous]
        await inner.start()
        try:
            listener = Listener(Shared(inner, application, self._subscribed), self.server._policies)
            async with listener.listening(host, port):
                yield
        finally:
            if clock := inner.time_task:  # asyncua's own stop would wait out its sleep
                clock.cancel()


def bound_port(server: Server) -> int:
    """Return the port that a plain asyncua server took when it was started on port 0."""
    assert server.bserver
    return int(server.bserver.port)


class _CachingViewService(ViewService):
    """asyncua walks the tree of reference types anew for each reference that it looks at."""

    def __init__(self, nodes: AddressSpace) -> None:
        super().__init__(nodes)
        self._subtypes: dict[ua.NodeId, set[ua.NodeId]] = {}

    def _get_sub_ref(self, ref: ua.NodeId) -> Any:
        if ref not in self._subtypes and ref in self._aspace:
            self._subtypes[ref] = set(super()._get_sub_ref(ref))
        return self._subtypes.get(ref, ())
