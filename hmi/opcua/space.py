"""Adding nodes to the server's address space, each with an id that its name alone decides."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any, cast

from asyncua import ua

from hmi.asyncua_adapter import CODES, NodeStore, status
from hmi.opcua.names import INDEX
from runtime.machine.units import Unit

IDS = ua.ObjectIds
_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"
_NODE_CLASSES = {
    ua.ObjectAttributes: ua.NodeClass.Object,
    ua.VariableAttributes: ua.NodeClass.Variable,
    ua.MethodAttributes: ua.NodeClass.Method,
    ua.ObjectTypeAttributes: ua.NodeClass.ObjectType,
    ua.VariableTypeAttributes: ua.NodeClass.VariableType,
    ua.DataTypeAttributes: ua.NodeClass.DataType,
}


def node_id(identifier: str | int, index: int | None = None) -> ua.NodeId:
    """Without an index, a text is one of mekik's ids and a number one of the standard's."""
    if isinstance(identifier, str):
        return ua.NodeId(ua.String(identifier), ua.Int16(INDEX if index is None else index))
    return ua.NodeId(ua.Int32(identifier), ua.Int16(index or 0))


def named(name: str, index: int = INDEX) -> ua.QualifiedName:
    return ua.QualifiedName(name, index)


def stamped(variant: ua.Variant, code: int, taken_at: datetime) -> ua.DataValue:
    source, server = cast(ua.DateTime, taken_at), cast(ua.DateTime, datetime.now(UTC))
    return ua.DataValue(variant, status(code), source, server)


class Space:
    """Unless a node is given an id, it has its parent's, a dot and its name."""

    def __init__(self, nodes: NodeStore) -> None:
        self.nodes = nodes

    def add(
        self,
        parent: ua.NodeId,
        name: ua.QualifiedName,
        attributes: Any,
        *,
        via: int = IDS.HasComponent,
        of_type: ua.NodeId | None = None,
        own_id: ua.NodeId | None = None,
        text: str = "",
    ) -> ua.NodeId:
        attributes.DisplayName = ua.LocalizedText(name.Name)
        attributes.Description = ua.LocalizedText(text or None)
        item = ua.AddNodesItem()
        item.RequestedNewNodeId = own_id or node_id(f"{parent.Identifier!s}.{name.Name}")
        item.ParentNodeId, item.ReferenceTypeId, item.BrowseName = parent, node_id(via), name
        item.NodeClass, item.NodeAttributes = _NODE_CLASSES[type(attributes)], attributes
        item.TypeDefinition = of_type or ua.NodeId()
        result = self.nodes.add(item)
        if not result.StatusCode.is_good():
            raise ValueError(f"{item.RequestedNewNodeId.to_string()}: {result.StatusCode.name}")
        return cast(ua.NodeId, result.AddedNodeId)

    def add_object(
        self, parent: ua.NodeId, name: ua.QualifiedName, of_type: ua.NodeId, **placing: Any
    ) -> ua.NodeId:
        return self.add(parent, name, ua.ObjectAttributes(), of_type=of_type, **placing)

    def add_property(
        self,
        parent: ua.NodeId,
        name: ua.QualifiedName,
        value: ua.Variant,
        data_type: int | None = None,
        own_id: ua.NodeId | None = None,
    ) -> ua.NodeId:
        attributes = variable(node_id(data_type or value.VariantType.value), value)
        of_type = node_id(IDS.PropertyType)
        return self.add(
            parent, name, attributes, via=IDS.HasProperty, of_type=of_type, own_id=own_id
        )

    def add_unit(self, parent: ua.NodeId, unit: Unit | None) -> None:
        """Without a unit, it is that of a plain number."""
        code, symbol = (unit.unece_code, unit.symbol) if unit else ("C62", "1")
        number, text = ua.Int32(int.from_bytes(code.encode()) or -1), ua.LocalizedText(symbol)
        value = ua.Variant(ua.EUInformation(ua.String(_UNECE), number, text, text))
        self.add_property(parent, named("EngineeringUnits", 0), value, IDS.EUInformation)

    def refer(self, source: ua.NodeId, reference: int, target: ua.NodeId) -> None:
        for start, forward, end in ((source, True, target), (target, False, source)):
            item = ua.AddReferencesItem()
            item.SourceNodeId, item.ReferenceTypeId = start, node_id(reference)
            item.IsForward, item.TargetNodeId = cast(ua.Boolean, forward), end
            item.TargetNodeClass = ua.NodeClass.Unspecified
            self.nodes.refer(item)

    async def set_standard(self, identifier: int, value: Any, sort: ua.VariantType) -> None:
        await Variable(self, node_id(identifier), sort).show(value, datetime.now(UTC))


def variable(data_type: ua.NodeId, value: ua.Variant | None = None) -> ua.VariableAttributes:
    attributes = ua.VariableAttributes(DataType=data_type, Value=value or ua.Variant())
    is_array = value is not None and value.is_array
    attributes.ValueRank = ua.Int32(ua.ValueRank.OneDimension if is_array else ua.ValueRank.Scalar)
    return attributes


def notifier() -> ua.ObjectAttributes:
    return ua.ObjectAttributes(EventNotifier=ua.Byte(1 << ua.EventNotifier.SubscribeToEvents))


class Variable:
    """Writes only what has changed, always with its type, its quality and both timestamps."""

    def __init__(
        self, space: Space, node: ua.NodeId, sort: ua.VariantType, *, learned: bool = False
    ) -> None:
        self.node = node
        self.available = True
        """Whether the machine's devices can give it at all."""
        self._write = space.nodes.store
        self._sort = sort
        self._learned = learned
        self._shown: tuple[Any, int] | None = None

    @property
    def _missing(self) -> int:
        """Why it has no value, when it has none."""
        if not self.available:
            return CODES.BadNotSupported
        return CODES.BadWaitingForInitialData if self._learned else CODES.BadNoCommunication

    async def show(self, value: Any, taken_at: datetime) -> None:
        await self._show(value, self._missing if value is None else CODES.Good, taken_at)

    async def invalidate(self, now: datetime) -> None:
        await self._show(None, CODES.BadNoCommunication, now)

    def data_value(self, value: Any, taken_at: datetime, code: int | None = None) -> ua.DataValue:
        if value is None:
            return stamped(ua.Variant(), code or self._missing, taken_at)
        return stamped(ua.Variant(_CASTS.get(self._sort, _same)(value), self._sort), 0, taken_at)

    async def _show(self, value: Any, code: int, taken_at: datetime) -> None:
        if (value, code) != self._shown:
            self._shown = value, code
            data = self.data_value(value, taken_at, code)
            (await self._write(self.node, ua.AttributeIds.Value, data)).check()


def _same(value: Any) -> Any:
    return value


_CASTS: dict[ua.VariantType, Callable[[Any], Any]] = {
    ua.VariantType.Double: float,
    ua.VariantType.Int32: lambda value: (int(value) + 2**31) % 2**32 - 2**31,
    ua.VariantType.Boolean: bool,
    ua.VariantType.LocalizedText: ua.LocalizedText,
}
