"""What one client's session may do: each service with the check of who is asking."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from asyncua import ua

from hmi.access.roles import Caller, Role
from hmi.asyncua_adapter import CODES, Bad, Channel, NodeStore, SessionControl, limits, status
from hmi.opcua import names
from hmi.opcua.access_control import AccessControl, Grant
from hmi.opcua.conditions import ACKNOWLEDGE, ADD_COMMENT, Conditions, arguments_of
from hmi.opcua.history import History
from hmi.opcua.methods import Methods
from hmi.opcua.space import IDS, node_id
from hmi.opcua.triggers import Draft, Trigger, Triggers

_REFRESHES = {
    node_id(IDS.ConditionType_ConditionRefresh): (int,),
    node_id(IDS.ConditionType_ConditionRefresh2): (int, int),
}
_ATTRIBUTES = ua.AttributeIds


@dataclass
class Services:
    """What all sessions share. It is the adapter's `Application`."""

    nodes: NodeStore
    access: AccessControl
    methods: Methods
    triggers: Triggers
    conditions: Conditions
    history: History
    sessions: set["Session"] = field(default_factory=set)
    """Those that have logged in."""

    async def admit(self, channel: Channel) -> None:
        await self.access.receive(channel)

    def handler_for(self, session: SessionControl) -> "Session":
        return Session(self, session)


class Session:
    """It is the adapter's `SessionHandler`, which documents the methods."""

    def __init__(self, services: Services, control: SessionControl) -> None:
        self.control = control
        self.grant: Grant | None = None
        self._offered: Grant | None = None
        """From the log-in until the activation."""
        self._services = services
        self._drafts: dict[Trigger, Draft] = defaultdict(Draft)

    @property
    def _caller(self) -> Caller:
        """Asked before each operation, since the session can be ended in the middle of many."""
        if self.grant is None:
            raise Bad(CODES.BadSessionClosed)
        return replace(self.grant.caller, late_s=self.control.late_s)

    async def log_in(self, credentials: tuple[str, str] | None) -> None:
        self._offered = None
        self._offered = await self._services.access.log_in(self.control.channel, credentials)
        await self._drop_drafts()  # they were the last user's

    def note_refusal(self, bad: Bad) -> None:
        self._services.access.refuse(f"somebody at {self.control.channel.address}", bad)

    def check_activation(self) -> None:
        services = self._services
        if self._offered is None:
            raise Bad(CODES.BadUserAccessDenied)
        if self not in services.sessions and len(services.sessions) >= limits.SESSIONS:
            full = Bad(CODES.BadTooManySessions)
            services.access.refuse(str(self._offered.caller), full)
            raise full

    def activated(self) -> str:
        assert self._offered
        self.grant, self._offered = self._offered, None
        self._services.sessions.add(self)
        self._services.access.note_entry(self.grant)
        return self.grant.caller.name

    async def ended(self, reason: str) -> None:
        if self.grant:
            self._services.access.note_exit(self.grant, reason)
        self.grant = None
        self._services.sessions.discard(self)
        await self._drop_drafts()

    def as_seen(self, item: ua.ReadValueId, data: ua.DataValue) -> ua.DataValue:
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

    async def history_read(self, params: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        return await self._services.history.read(params)

    async def write(self, items: list[ua.WriteValue]) -> list[ua.StatusCode]:
        """Arguments go before triggers, since a client may send them in any order."""
        results, targets = [status()] * len(items), self._services.triggers.by_node

        def is_trigger(index: int) -> bool:
            return targets.get(items[index].NodeId, (None, ""))[1] == names.TRIGGER

        for index in sorted(range(len(items)), key=is_trigger):
            try:
                await self._write(items[index])
            except Bad as bad:
                results[index] = bad.status
        return results

    async def call(self, request: ua.CallMethodRequest) -> ua.CallMethodResult:
        services = self._services
        if request.MethodId in services.methods.by_id:
            return await services.methods.call(self._caller, request)
        if request.MethodId in _REFRESHES:
            self._refresh(*arguments_of(request, _REFRESHES[request.MethodId]))
        elif request.ObjectId in services.conditions.by_id:
            services.conditions.call(self._caller, request)
        elif request.ObjectId not in services.nodes:
            raise Bad(CODES.BadNodeIdUnknown)
        else:
            raise Bad(CODES.BadMethodInvalid)
        return ua.CallMethodResult()

    async def _drop_drafts(self) -> None:
        while self._drafts:
            trigger, draft = self._drafts.popitem()
            await trigger.forget(draft)

    def _role_to_call(self, node: ua.NodeId) -> Role:
        if method := self._services.methods.by_id.get(node):
            return method.role
        return "operator" if node in (ACKNOWLEDGE, ADD_COMMENT) else "viewer"

    async def _write(self, item: ua.WriteValue) -> None:
        target = self._services.triggers.by_node.get(item.NodeId)
        if target is None or item.AttributeId != _ATTRIBUTES.Value:
            known = item.NodeId in self._services.nodes
            raise Bad(CODES.BadNotWritable if known else CODES.BadNodeIdUnknown)
        trigger, tag = target
        await trigger.write(self._caller, self._drafts[trigger], tag, item)

    def _refresh(self, subscription_id: int, item_id: int | None = None) -> None:
        conditions = self._services.conditions
        for item in self.control.event_items(subscription_id, item_id):
            item.offer(conditions.marker(IDS.RefreshStartEventType), regardless=True)
            for event in conditions.retained():
                item.offer(event)
            item.offer(conditions.marker(IDS.RefreshEndEventType), regardless=True)
