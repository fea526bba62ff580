"""One client's session: each service with its limit, and with the check of who is asking."""

import asyncio
import contextlib
import secrets
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from asyncua import ua
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession, SessionState

from hmi.access.roles import Caller, Role
from hmi.opcua import limits, names
from hmi.opcua.admission import Admission, Channel, Grant
from hmi.opcua.conditions import ACKNOWLEDGE, ADD_COMMENT, Conditions, arguments_of
from hmi.opcua.decoding import bulk
from hmi.opcua.history import History
from hmi.opcua.methods import Methods
from hmi.opcua.monitoring import Items
from hmi.opcua.space import IDS, node_id
from hmi.opcua.status import CODES, Bad, check_count, status
from hmi.opcua.subscriptions import Subscriptions
from hmi.opcua.triggers import Draft, Trigger, Triggers

_REFRESHES = {
    node_id(IDS.ConditionType_ConditionRefresh): (int,),
    node_id(IDS.ConditionType_ConditionRefresh2): (int, int),
}
_ATTRIBUTES = ua.AttributeIds


@dataclass
class Services:
    """What all sessions share."""

    server: InternalServer
    admission: Admission
    methods: Methods
    triggers: Triggers
    conditions: Conditions
    history: History
    sessions: set["Session"] = field(default_factory=set)
    """Those that have logged in."""
    items: set[Items] = field(default_factory=set)
    """Those of every subscription that still runs."""


class Session(InternalSession):
    """It lives and dies with its connection. asyncua would let another one take it over."""

    def __init__(self, services: Services, channel: Channel, hang_up: Callable[[], None]) -> None:
        server = services.server
        self.subscriptions = Subscriptions(server.aspace, services.items, self._timeout_ms)
        super().__init__(server, server.aspace, self.subscriptions, channel.address)
        self.auth_token = ua.NodeId(ua.ByteString(secrets.token_bytes(32)))
        self.grant: Grant | None = None
        self.late_s = 0.0
        """Of the request that is being served."""
        self._offered: Grant | None = None
        self._services = services
        self._channel = channel
        self._hang_up = hang_up
        self._drafts: dict[Trigger, Draft] = defaultdict(Draft)

    @property
    def closed(self) -> bool:
        return self.state == SessionState.Closed

    @property
    def _caller(self) -> Caller:
        """Asked before each operation, since the session can be ended in the middle of many."""
        if self.grant is None:
            raise Bad(CODES.BadSessionClosed)
        return replace(self.grant.caller, late_s=self.late_s)

    async def log_in(self, token: object) -> None:
        """Check the user. asyncua's own place for that cannot wait for a hash."""
        self._offered, credentials, admission = None, None, self._services.admission
        if isinstance(token, ua.UserNameIdentityToken):
            credentials = self._credentials(token)
        elif not isinstance(token, ua.AnonymousIdentityToken | ua.ExtensionObject):
            unknown = Bad(CODES.BadIdentityTokenRejected, "this sort of log-in is not offered")
            admission.refuse(f"somebody at {self._channel.address}", unknown)
            raise unknown
        self._offered = await admission.log_in(self._channel, credentials)
        await self._drop_drafts()  # they were the last user's

    def activate_session(
        self, params: ua.ActivateSessionParameters, peer_certificate: bytes | None
    ) -> ua.ActivateSessionResult:
        grant, self._offered, services = self._offered, None, self._services
        if grant is None:
            raise Bad(CODES.BadUserAccessDenied)
        if self not in services.sessions and len(services.sessions) >= limits.SESSIONS:
            services.admission.refuse(str(grant.caller), full := Bad(CODES.BadTooManySessions))
            raise full
        result = super().activate_session(params, peer_certificate)
        self.grant, self.user = grant, User(UserRole.User, grant.caller.name)
        services.sessions.add(self)
        services.admission.note_entry(grant)
        return result

    async def close_session(self, delete_subs: bool = True) -> None:
        timed_out = self._timeout_task is not None and self._timeout_task is asyncio.current_task()
        await self.end("it timed out" if timed_out else "", hang_up=timed_out)

    async def end(self, reason: str, *, hang_up: bool = True) -> None:
        if self.grant:
            self._services.admission.note_exit(self.grant, reason)
        self.grant = None
        self._services.sessions.discard(self)
        await self._drop_drafts()
        await super().close_session(True)
        if hang_up:
            self._hang_up()

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        check_count(params.NodesToRead, limits.NODES_PER_REQUEST)
        values = await super().read(params)
        if sum(map(bulk, values)) > limits.MESSAGE_BYTES:
            raise Bad(CODES.BadResponseTooLarge)
        return [self._own(*pair) for pair in zip(params.NodesToRead, values, strict=True)]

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
        return await self._services.history.read(params)

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        """Arguments go before triggers, since a client may send them in any order."""
        check_count(items := params.NodesToWrite, limits.SLOW_NODES_PER_REQUEST)
        results, targets = [status()] * len(items), self._services.triggers.by_node

        def is_trigger(index: int) -> bool:
            return targets.get(items[index].NodeId, (None, ""))[1] == names.TRIGGER

        for index in sorted(range(len(items)), key=is_trigger):
            try:
                await self._write(items[index])
            except Bad as bad:
                results[index] = bad.status
        return results

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        check_count(params, limits.SLOW_NODES_PER_REQUEST)
        results = []
        for request in params:
            try:
                results.append(await self._call(request))
            except Bad as bad:
                results.append(ua.CallMethodResult(bad.status))
            await asyncio.sleep(0)
        return results

    def _timeout_ms(self) -> float:
        return 1000 * (self.session_timeout or 0)

    async def _drop_drafts(self) -> None:
        while self._drafts:
            trigger, draft = self._drafts.popitem()
            await trigger.forget(draft)

    def _credentials(self, token: ua.UserNameIdentityToken) -> tuple[str, str]:
        """A password is deciphered only on an encrypted channel; on any other it is refused."""
        name, password = token.UserName or "", ""
        if self._channel.certificate:
            with contextlib.suppress(Exception):  # how it fails would tell about the server's key
                password = self.iserver.decrypt_user_token(self, token)[1] or ""
        return name, password

    def _own(self, item: ua.ReadValueId, data: ua.DataValue) -> ua.DataValue:
        """Let the attributes that tell a user's rights tell this user's."""
        if item.AttributeId == _ATTRIBUTES.UserExecutable:
            if not self._caller.may(self._role_to_call(item.NodeId)):
                return ua.DataValue(ua.Variant(False))
        elif item.AttributeId == _ATTRIBUTES.UserAccessLevel and data.Value and data.Value.Value:
            target = self._services.triggers.by_node.get(item.NodeId)
            if not (target and self._caller.may(target[0].command.role)):
                levels = data.Value.Value & ~ua.AccessLevel.CurrentWrite.mask
                return ua.DataValue(ua.Variant(levels, ua.VariantType.Byte))
        return data

    def _role_to_call(self, node: ua.NodeId) -> Role:
        if method := self._services.methods.by_id.get(node):
            return method.role
        return "operator" if node in (ACKNOWLEDGE, ADD_COMMENT) else "viewer"

    async def _write(self, item: ua.WriteValue) -> None:
        target = self._services.triggers.by_node.get(item.NodeId)
        if target is None or item.AttributeId != _ATTRIBUTES.Value:
            raise Bad(
                CODES.BadNotWritable if item.NodeId in self.aspace else CODES.BadNodeIdUnknown
            )
        trigger, tag = target
        await trigger.write(self._caller, self._drafts[trigger], tag, item)

    async def _call(self, request: ua.CallMethodRequest) -> ua.CallMethodResult:
        services = self._services
        if request.MethodId in services.methods.by_id:
            return await services.methods.call(self._caller, request)
        if request.MethodId in _REFRESHES:
            self._refresh(*arguments_of(request, _REFRESHES[request.MethodId]))
        elif request.ObjectId in services.conditions.by_id:
            services.conditions.call(self._caller, request)
        elif request.ObjectId not in self.aspace:
            raise Bad(CODES.BadNodeIdUnknown)
        else:
            raise Bad(CODES.BadMethodInvalid)
        return ua.CallMethodResult()

    def _refresh(self, subscription_id: int, item_id: int | None = None) -> None:
        conditions = self._services.conditions
        items = self.subscriptions.find(subscription_id).items
        if item_id is not None and item_id not in items.events:
            raise Bad(CODES.BadMonitoredItemIdInvalid)
        for item in items.events.values() if item_id is None else [items.events[item_id]]:
            item.offer(conditions.marker(IDS.RefreshStartEventType), regardless=True)
            for event in conditions.retained():
                item.offer(event)
            item.offer(conditions.marker(IDS.RefreshEndEventType), regardless=True)
