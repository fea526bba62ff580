"""The alarms as OPC UA conditions.

They are not nodes, which the standard allows: each would take thirty, and a machine can have
a hundred alarms. A client learns of them by events, and calls the methods of their type.
"""

import itertools
import secrets
import struct
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from hmi.access.roles import Caller
from hmi.asyncua_adapter import CODES, CONDITION_ID, Bad, Event, status
from hmi.opcua import names
from hmi.opcua.companion import MACHINES
from hmi.opcua.methods import permit
from hmi.opcua.space import IDS, node_id
from hmi.service.alarms import AlarmList, Listing
from hmi.service.commands import Commander
from runtime.machine.declaration import Reaction
from runtime.records.audit import LONGEST_TEXT

SEVERITIES = {
    Reaction.QUICK_STOP: 900,
    Reaction.RAMP_STOP: 700,
    Reaction.BLOCK_START: 500,
    Reaction.BLOCK_NEGATIVE: 500,
    Reaction.BLOCK_POSITIVE: 500,
    Reaction.WARN: 300,
}
ACKNOWLEDGE = node_id(IDS.AcknowledgeableConditionType_Acknowledge)
ADD_COMMENT = node_id(IDS.ConditionType_AddComment)
_FIXED_ANSWERS = {
    node_id(IDS.ConditionType_Enable): CODES.BadConditionAlreadyEnabled,
    node_id(IDS.ConditionType_Disable): CODES.BadNotSupported,
}
_ALARM_TYPES = (
    *(IDS.AlarmConditionType, IDS.AcknowledgeableConditionType),
    *(IDS.ConditionType, IDS.BaseEventType),
)
_SERVER = node_id(IDS.Server)
_OCCURRENCE = struct.Struct("<8sII")


class Conditions:
    def __init__(
        self, alarms: AlarmList, commander: Commander, publish: Callable[[Event], None]
    ) -> None:
        self.by_id = {_id_of(item, names.CONDITIONS): item for item in alarms.listings.values()}
        self._alarms = alarms
        self._commander = commander
        self._publish = publish
        self._run = secrets.token_bytes(8)
        self._numbers = {node: number for number, node in enumerate(self.by_id)}
        self._serials = itertools.count()
        self._quality = CODES.BadNoCommunication
        self._latest = {node: self._event(item) for node, item in self.by_id.items() if item.listed}
        alarms.listeners.append(self._announce)

    def set_quality(self, code: int) -> None:
        if code != self._quality:
            self._quality = code
            for listing in self.by_id.values():
                if listing.listed:
                    self._announce(listing)

    def retained(self) -> list[Event]:
        """Return the latest event of each that is listed, the oldest first."""
        return sorted(self._latest.values(), key=lambda event: event.fields["Time"].Value)

    def marker(self, of_type: int) -> Event:
        """Return the event that starts a refresh, or the one that ends it."""
        types = of_type, IDS.SystemEventType, IDS.BaseEventType
        fields = self._common(b"", of_type, _SERVER, datetime.now(UTC), "Refresh", 1)
        return Event(types, (), fields | {"SourceName": ua.Variant("Server")})

    def call(self, caller: Caller, request: ua.CallMethodRequest) -> None:
        """Raise `Bad` if it is refused."""
        listing, acknowledge = self.by_id[request.ObjectId], request.MethodId == ACKNOWLEDGE
        if not acknowledge and request.MethodId != ADD_COMMENT:
            raise Bad(_FIXED_ANSWERS.get(request.MethodId, CODES.BadMethodInvalid))
        action = listing.action(acknowledge=acknowledge)
        permit(self._commander, caller, action, "operator")
        try:
            comment = self._comment_in(request, listing)
            if acknowledge and listing.acknowledged:
                raise Bad(CODES.BadConditionBranchAlreadyAcked, "it is acknowledged already")
        except Bad as bad:
            self._commander.refuse(caller, action, bad.reason)
            raise
        self._alarms.remark(caller, listing, comment, acknowledge=acknowledge)

    def _comment_in(self, request: ua.CallMethodRequest, listing: Listing) -> str:
        event_id, comment = arguments_of(request, (bytes, ua.LocalizedText))
        text: str = comment.Text or ""
        if len(text) > LONGEST_TEXT or not "".join(text.split()).isprintable():
            raise Bad(CODES.BadInvalidArgument, "the comment is too long, or is not text")
        # Any event of this occurrence will do, or an alarm that clears under the finger would miss.
        if not event_id.startswith(self._occurrence(listing)):
            raise Bad(CODES.BadEventIdUnknown, "the event is not of its latest occurrence")
        return text

    def _announce(self, listing: Listing) -> None:
        node, event = _id_of(listing, names.CONDITIONS), self._event(listing)
        self._latest[node] = event
        if not listing.listed:
            del self._latest[node]
        self._publish(event)

    def _event(self, listing: Listing) -> Event:
        alarm, machine = listing.alarm, node_id(listing.machine)
        at, severity = datetime.fromtimestamp(listing.changed_at, UTC), SEVERITIES[alarm.reaction]
        what = (listing.detail or alarm.cause).rstrip(".")
        message = f"{listing.machine}.{alarm.name}: {what}. {alarm.action}"
        values = {
            CONDITION_ID: _id_of(listing, names.CONDITIONS),
            "SourceName": listing.machine,
            "ConditionName": alarm.name,
            "ConditionClassId": node_id(IDS.ProcessConditionClassType),
            "ConditionClassName": ua.LocalizedText("ProcessConditionClassType"),
            "BranchId": ua.NodeId(),
            "InputNode": _id_of(listing, names.ALARMS),
            "Retain": listing.listed,
            "SuppressedOrShelved": False,
            "ClientUserId": listing.user,
            "Quality": status(self._quality),
            "Comment": ua.LocalizedText(listing.comment),
            **_two_state("EnabledState", True, "Enabled", "Disabled"),
            **_two_state("ActiveState", listing.active, "Active", "Inactive"),
            "ActiveState/TransitionTime": datetime.fromtimestamp(listing.switched_at, UTC),
            **_two_state("AckedState", listing.acknowledged, "Acknowledged", "Unacknowledged"),
            **{f"{name}/SourceTimestamp": at for name in ("Quality", "Comment", "LastSeverity")},
        }
        start = self._occurrence(listing)
        fields = self._common(start, IDS.AlarmConditionType, machine, at, message, severity)
        fields |= {name: ua.Variant(value) for name, value in values.items()}
        fields["LastSeverity"] = fields["Severity"]
        return Event(_ALARM_TYPES, (_SERVER, MACHINES, machine), fields)

    def _common(
        self,
        id_start: bytes,
        of_type: int,
        source: ua.NodeId,
        at: datetime,
        text: str,
        severity: int,
    ) -> dict[str, ua.Variant]:
        return {
            "EventId": ua.Variant((id_start or self._run) + next(self._serials).to_bytes(8)),
            "EventType": ua.Variant(node_id(of_type)),
            "SourceNode": ua.Variant(source),
            "Time": ua.Variant(at),
            "ReceiveTime": ua.Variant(datetime.now(UTC)),
            "Message": ua.Variant(ua.LocalizedText(text)),
            "Severity": ua.Variant(severity, ua.VariantType.UInt16),
        }

    def _occurrence(self, listing: Listing) -> bytes:
        number = self._numbers[_id_of(listing, names.CONDITIONS)]
        return _OCCURRENCE.pack(self._run, number, listing.occurrence % 2**32)


def arguments_of(request: ua.CallMethodRequest, types: Sequence[type]) -> list[Any]:
    """Return the arguments of one of the standard's methods. Null stands for an empty one."""
    given = [variant.Value for variant in request.InputArguments or ()]
    if len(given) != len(types):
        raise Bad(
            CODES.BadArgumentsMissing if len(given) < len(types) else CODES.BadTooManyArguments
        )
    values = [sort() if value is None else value for value, sort in zip(given, types, strict=True)]
    if not all(map(isinstance, values, types)):
        raise Bad(CODES.BadTypeMismatch)
    return values


def _id_of(listing: Listing, folder: str) -> ua.NodeId:
    return node_id(f"{listing.machine}.{folder}.{listing.alarm.name}")


def _two_state(name: str, state: bool, true: str, false: str) -> dict[str, object]:
    return {name: ua.LocalizedText(true if state else false), f"{name}/Id": state}
