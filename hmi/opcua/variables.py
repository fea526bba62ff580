"""A machine's signals and alarms as OPC UA variables."""

from datetime import UTC, datetime
from typing import cast

from asyncua import Node, Server, ua
from asyncua.common.instantiate_util import instantiate

from runtime.machine.declaration import Signal, Value

_UNECE = "http://www.opcfoundation.org/UA/units/un/cefact"

# Some SCADA packages mishandle Int64.
VARIANT_TYPES = {
    float: ua.VariantType.Double,
    int: ua.VariantType.Int32,
    bool: ua.VariantType.Boolean,
    str: ua.VariantType.String,
}


def child_of(parent: Node, name: str) -> tuple[ua.NodeId, ua.QualifiedName]:
    """Return the id and the browse name for `name` under `parent`: the ids join with a dot."""
    index = parent.nodeid.NamespaceIndex
    node_id = ua.NodeId.from_string(f"ns={index};s={parent.nodeid.Identifier!s}.{name}")
    return node_id, ua.QualifiedName(name, index)


async def describe(node: Node, text: str) -> None:
    await node.write_attribute(
        ua.AttributeIds.Description, ua.DataValue(ua.Variant(ua.LocalizedText(text)))
    )


class Variable:
    """Writes only what has changed, always with its type, its quality and both timestamps."""

    def __init__(self, server: Server, node: Node, signal: Signal) -> None:
        self._server = server
        self._node_id = node.nodeid
        self._signal = signal
        self._shown: tuple[Value, int] | None = None

    @classmethod
    async def create(cls, server: Server, parent: Node, signal: Signal) -> "Variable":
        node_id, name = child_of(parent, signal.name)
        variant_type = VARIANT_TYPES[signal.value_type]
        if signal.unit and signal.unit.unece_code and signal.limits:
            node = await _add_analogue(server, parent, signal)
        else:
            node = await parent.add_variable(node_id, name, signal.value_type(), variant_type)
        for attribute, value in (
            (
                ua.AttributeIds.DataType,
                ua.Variant(ua.NodeId.from_string(f"i={variant_type.value}")),
            ),
            (ua.AttributeIds.ValueRank, ua.Variant(ua.ValueRank.Scalar, ua.VariantType.Int32)),
        ):
            await node.write_attribute(attribute, ua.DataValue(value))
        await describe(node, signal.text)
        variable = cls(server, node, signal)
        await variable.invalidate()
        return variable

    async def show(self, value: Value, taken_at: datetime) -> None:
        codes = ua.StatusCodes
        missing = (
            codes.BadWaitingForInitialData if self._signal.learned else codes.BadNoCommunication
        )
        await self._write(value, missing if value is None else codes.Good, taken_at)

    async def invalidate(self) -> None:
        await self._write(None, ua.StatusCodes.BadNoCommunication, datetime.now(UTC))

    async def _write(self, value: Value, status: int, taken_at: datetime) -> None:
        if (value, status) == self._shown:
            return
        self._shown = value, status
        value_type = self._signal.value_type
        variant = (
            ua.Variant()
            if value is None
            else ua.Variant(value_type(value), VARIANT_TYPES[value_type])
        )
        source, server = cast(ua.DateTime, taken_at), cast(ua.DateTime, datetime.now(UTC))
        data = ua.DataValue(variant, ua.StatusCode(ua.UInt32(status)), source, server)
        await self._server.write_attribute_value(self._node_id, data)


async def _add_analogue(server: Server, parent: Node, signal: Signal) -> Node:
    assert signal.unit
    assert signal.limits
    node_id, name = child_of(parent, signal.name)
    node: Node
    node, *_ = await instantiate(
        parent,
        server.get_node(ua.ObjectIds.AnalogUnitRangeType),
        nodeid=node_id,
        bname=name,
        dname=ua.LocalizedText(signal.name),
        instantiate_optional=False,
    )
    unit_id = ua.Int32(int.from_bytes(signal.unit.unece_code.encode(), "big"))
    symbol = ua.LocalizedText(signal.unit.symbol)
    properties = {
        "0:EURange": ua.Range(*map(ua.Double, signal.limits)),
        "0:EngineeringUnits": ua.EUInformation(ua.String(_UNECE), unit_id, symbol, symbol),
    }
    for browse_name, value in properties.items():
        await (await node.get_child(browse_name)).write_value(value)
    return node
