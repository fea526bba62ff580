"""The types that mekik uses of DI (OPC 10000-100) and Machinery (OPC 40001-1).

Each has all its mandatory children, and those optional ones that mekik's machines have.
tests/system/hmi/opcua/test_nodesets.py holds them to the official files.
"""

from typing import Any, NamedTuple, cast

from asyncua import ua

from hmi.opcua.names import INDEX
from hmi.opcua.space import IDS, Space, named, node_id, notifier, variable

URIS = "http://opcfoundation.org/UA/DI/", "http://opcfoundation.org/UA/Machinery/"
DI, MA = INDEX + 1, INDEX + 2


def di(number: int) -> ua.NodeId:
    return node_id(number, DI)


def ma(number: int) -> ua.NodeId:
    return node_id(number, MA)


MACHINES = ma(1001)
IDENTIFICATION, ITEM_STATE, OPERATION_MODE = ma(1012), ma(1002), ma(1008)
OPERATION_COUNTERS, LIFETIME_COUNTERS, LIFETIME_VARIABLE = ma(1009), ma(1015), di(468)
HAS_HEALTH, HEALTH = di(15051), di(6244)

HEALTHS = "NORMAL", "FAILURE", "CHECK_FUNCTION", "OFF_SPEC", "MAINTENANCE_REQUIRED"
"""In the order of their numbers."""


class State(NamedTuple):
    node: ua.NodeId
    number: int
    number_node: ua.NodeId


STATES = {
    ITEM_STATE: {
        "NotAvailable": State(ma(5005), 0, ma(6039)),
        "OutOfService": State(ma(5004), 1, ma(6038)),
        "NotExecuting": State(ma(5007), 2, ma(6041)),
        "Executing": State(ma(5006), 3, ma(6040)),
    },
    OPERATION_MODE: {
        "None": State(ma(5024), 0, ma(6059)),
        "Maintenance": State(ma(5025), 1, ma(6060)),
        "Setup": State(ma(5027), 2, ma(6062)),
        "Processing": State(ma(5026), 3, ma(6061)),
    },
}

_GROUP, _ITEM_IDENTIFICATION, _PLACEHOLDER = di(1005), ma(1004), ma(6083)
_FOLDER, _STATE_MACHINE = node_id(IDS.FolderType), node_id(IDS.FiniteStateMachineType)
_MUST, _MAY = IDS.ModellingRule_Mandatory, IDS.ModellingRule_Optional

# fmt: off
_OBJECT_TYPES = (  # id, name, supertype, whether it is abstract
    (_GROUP,               "FunctionalGroupType",                    _FOLDER,              False),
    (HAS_HEALTH,           "IDeviceHealthType",      node_id(IDS.BaseInterfaceType),       True),
    (_ITEM_IDENTIFICATION, "MachineryItemIdentificationType",        _GROUP,               True),
    (IDENTIFICATION,       "MachineIdentificationType",              _ITEM_IDENTIFICATION, False),
    (ITEM_STATE,           "MachineryItemState_StateMachineType",    _STATE_MACHINE,       False),
    (OPERATION_MODE,       "MachineryOperationModeStateMachineType", _STATE_MACHINE,       False),
    (OPERATION_COUNTERS,   "MachineryOperationCounterType",          _GROUP,               False),
    (LIFETIME_COUNTERS,    "MachineryLifetimeCounterType",           _FOLDER,              False),
)
_PROPERTIES = (  # parent, id, name and its namespace, data type, rule
    (LIFETIME_VARIABLE,    di(469),  "StartValue",            DI, IDS.Number,        _MUST),
    (LIFETIME_VARIABLE,    di(470),  "LimitValue",            DI, IDS.Number,        _MUST),
    (_ITEM_IDENTIFICATION, ma(6002), "Manufacturer",          DI, IDS.LocalizedText, _MUST),
    (_ITEM_IDENTIFICATION, ma(6003), "SerialNumber",          DI, IDS.String,        _MUST),
    (_ITEM_IDENTIFICATION, ma(6008), "Model",                 DI, IDS.LocalizedText, _MAY),
    (_ITEM_IDENTIFICATION, ma(6011), "SoftwareRevision",      DI, IDS.String,        _MAY),
    (IDENTIFICATION,       ma(6015), "ProductInstanceUri",    DI, IDS.String,        _MUST),
    (IDENTIFICATION,       ma(6029), "Location",              MA, IDS.String,        _MAY),
    (OPERATION_COUNTERS,   ma(6079), "PowerOnDuration",       DI, IDS.Duration,      _MAY),
    (OPERATION_COUNTERS,   ma(6080), "OperationDuration",     DI, IDS.Duration,      _MAY),
    (OPERATION_COUNTERS,   ma(6081), "OperationCycleCounter", DI, IDS.UInteger,      _MAY),
    (_PLACEHOLDER,         ma(6084), "LimitValue",            DI, IDS.Number,        _MUST),
    (_PLACEHOLDER,         ma(6085), "StartValue",            DI, IDS.Number,        _MUST),
    (_PLACEHOLDER,         ma(6086), "EngineeringUnits",      0,  IDS.EUInformation, _MUST),
)
# fmt: on


def add_companion_nodes(space: Space) -> None:
    for own_id, name, supertype, abstract in _OBJECT_TYPES:
        _add_type(space, own_id, name, supertype, ua.ObjectTypeAttributes(), abstract=abstract)
    _add_lifetime(space)
    _add_health(space)
    for parent, own_id, name, index, data_type, rule in _PROPERTIES:
        space.add_property(parent, named(name, index), ua.Variant(), data_type, own_id)
        _rule(space, own_id, rule)
    for machine, states in STATES.items():
        for name, state in states.items():
            space.add_object(machine, named(name, MA), node_id(IDS.StateType), own_id=state.node)
            number = ua.Variant(state.number, ua.VariantType.UInt32)
            space.add_property(state.node, named("StateNumber", 0), number, None, state.number_node)
            _rule(space, state.number_node, _MUST)
    space.add(
        node_id(IDS.ObjectsFolder),
        named("Machines", MA),
        notifier(),
        via=IDS.Organizes,
        of_type=_FOLDER,
        own_id=MACHINES,
    )
    space.refer(node_id(IDS.Server), IDS.HasNotifier, MACHINES)


def _add_lifetime(space: Space) -> None:
    number = node_id(IDS.Number)
    attributes = ua.VariableTypeAttributes(DataType=number, ValueRank=ua.Int32(ua.ValueRank.Scalar))
    supertype = node_id(IDS.AnalogUnitType)
    _add_type(space, LIFETIME_VARIABLE, "LifetimeVariableType", supertype, attributes)
    name, of_type = named("<LifetimeVariable>", MA), LIFETIME_VARIABLE
    space.add(LIFETIME_COUNTERS, name, variable(number), of_type=of_type, own_id=_PLACEHOLDER)
    _rule(space, _PLACEHOLDER, IDS.ModellingRule_MandatoryPlaceholder)


def _add_health(space: Space) -> None:
    texts = [ua.LocalizedText(name) for name in HEALTHS]
    fields = [
        ua.EnumField(Value=ua.Int64(number), DisplayName=text, Name=ua.String(text.Text))
        for number, text in enumerate(texts)
    ]
    attributes: Any = ua.DataTypeAttributes()
    attributes.DataTypeDefinition = ua.EnumDefinition(fields)
    _add_type(space, HEALTH, "DeviceHealthEnumeration", node_id(IDS.Enumeration), attributes)
    space.add_property(HEALTH, named("EnumStrings", 0), ua.Variant(texts), None, di(6450))
    name, of_type = named("DeviceHealth", DI), node_id(IDS.BaseDataVariableType)
    _rule(
        space,
        space.add(HAS_HEALTH, name, variable(HEALTH), of_type=of_type, own_id=di(15052)),
        _MAY,
    )


def _add_type(
    space: Space,
    own_id: ua.NodeId,
    name: str,
    supertype: ua.NodeId,
    attributes: ua.ObjectTypeAttributes | ua.VariableTypeAttributes | ua.DataTypeAttributes,
    *,
    abstract: bool = False,
) -> None:
    attributes.IsAbstract = cast(ua.Boolean, abstract)
    browse_name = named(name, own_id.NamespaceIndex)
    space.add(supertype, browse_name, attributes, via=IDS.HasSubtype, own_id=own_id)


def _rule(space: Space, node: ua.NodeId, rule: int) -> None:
    space.refer(node, IDS.HasModellingRule, node_id(rule))
