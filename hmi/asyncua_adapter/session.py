"""One client's session: each service with its limit. Its handler decides who may do what."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable
from dataclasses import dataclass

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession, SessionState

from hmi.asyncua_adapter import limits
from hmi.asyncua_adapter.decoding import estimated_bytes
from hmi.asyncua_adapter.handlers import Application, Channel, EventReceiver
from hmi.asyncua_adapter.monitoring import MonitoredItems
from hmi.asyncua_adapter.status_codes import CODES, Bad, check_count, status
from hmi.asyncua_adapter.subscriptions import Subscriptions


@dataclass(frozen=True)
class Shared:
    """What all sessions share."""

    server: InternalServer
    application: Application
    subscribed: set[MonitoredItems]
    """The items of every subscription that still runs."""


class Session(InternalSession):
    """It lives and dies with its connection. asyncua would let another one take it over."""

    def __init__(self, shared: Shared, channel: Channel, hang_up: Callable[[], None]) -> None:
        server = shared.server
        self._subscriptions = Subscriptions(server.aspace, shared.subscribed, self._timeout_ms)
        super().__init__(server, server.aspace, self._subscriptions, channel.address)
        self.auth_token = ua.NodeId(ua.ByteString(secrets.token_bytes(32)))
        self.channel = channel
        self.logged_in = False
        self.late_s = 0.0
        self._hang_up = hang_up
        self._handler = shared.application.handler_for(self)

    @property
    def closed(self) -> bool:
        return self.state == SessionState.Closed

    async def log_in(self, token: object) -> None:
        """Check the user. asyncua's own place for that cannot wait for a hash."""
        credentials = None
        if isinstance(token, ua.UserNameIdentityToken):
            credentials = self._credentials(token)
        elif not isinstance(token, ua.AnonymousIdentityToken | ua.ExtensionObject):
            unknown = Bad(CODES.BadIdentityTokenRejected, "this sort of log-in is not offered")
            self._handler.note_refusal(unknown)
            raise unknown
        await self._handler.log_in(credentials)

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        self._handler.check_activation()
        result = super().activate_session(params, peer_certificate)
        self.user, self.logged_in = User(UserRole.User, self._handler.activated()), True
        return result

    async def close_session(self, delete_subs: bool = True) -> None:
        timed_out = self._timeout_task is not None and self._timeout_task is asyncio.current_task()
        await self.end("it timed out" if timed_out else "", hang_up=timed_out)

    async def end(self, reason: str, *, hang_up: bool = True) -> None:
        self.logged_in = False
        await self._handler.ended(reason)
        await super().close_session(True)
        if hang_up:
            self._hang_up()

    def event_items(self, subscription_id: int, item_id: int | None) -> list[EventReceiver]:
        events = self._subscriptions.find(subscription_id).items.events
        if item_id is None:
            return list(events.values())
        if item_id not in events:
            raise Bad(CODES.BadMonitoredItemIdInvalid)
        return [events[item_id]]

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        check_count(params.NodesToRead, limits.NODES_PER_REQUEST)
        values = await super().read(params)
        if sum(map(estimated_bytes, values)) > limits.MESSAGE_BYTES:
            raise Bad(CODES.BadResponseTooLarge)
        return [
            self._handler.as_seen(*pair) for pair in zip(params.NodesToRead, values, strict=True)
        ]

    async def browse(self, params: ua.BrowseParameters) -> list[ua.BrowseResult]:
        check_count(params.NodesToBrowse, limits.SLOW_NODES_PER_REQUEST)
        results = []
        for node in params.NodesToBrowse:
            results += await super().browse(ua.BrowseParameters(NodesToBrowse=[node]))
            await asyncio.sleep(0)
        return results

    async def translate_browsepaths_to_nodeids(
        self, params: list[ua.BrowsePath]
    ) -> list[ua.BrowsePathResult]:
        check_count(params, limits.SLOW_NODES_PER_REQUEST)
        results = []
        for path in params:
            if 0 < len(path.RelativePath.Elements or ()) <= limits.PATH_ELEMENTS:
                results += await super().translate_browsepaths_to_nodeids([path])
            else:
                results.append(ua.BrowsePathResult(status(CODES.BadNothingToDo)))
            await asyncio.sleep(0)
        return results

    async def history_read(self, params: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        return await self._handler.history_read(params)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        check_count(params.NodesToWrite, limits.SLOW_NODES_PER_REQUEST)
        return await self._handler.write(params.NodesToWrite)

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        check_count(params, limits.SLOW_NODES_PER_REQUEST)
        results = []
        for request in params:
            try:
                results.append(await self._handler.call(request))
            except Bad as bad:
                results.append(ua.CallMethodResult(bad.status))
            await asyncio.sleep(0)
        return results

    def _timeout_ms(self) -> float:
        return 1000 * (self.session_timeout or 0)

    def _credentials(self, token: ua.UserNameIdentityToken) -> tuple[str, str]:
        """A password is deciphered only on an encrypted channel; on any other it is refused."""
        name, password = token.UserName or "", ""
        if self.channel.certificate:
            with contextlib.suppress(Exception):  # how it fails would tell about the server's key
                password = self.iserver.decrypt_user_token(self, token)[1] or ""
        return name, password
