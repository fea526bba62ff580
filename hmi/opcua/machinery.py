"""One machine as the Machinery model sees it: identification, state, counters and health."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any

from asyncua import ua

from hmi.opcua import companion
from hmi.opcua.companion import DI, MA
from hmi.opcua.space import IDS, Space, Variable, named, node_id, variable
from runtime.cycle.controller import Status
from runtime.machine.declaration import Declaration, Reaction, WearIndicator
from runtime.machine.settings import MachineSettings
from runtime.machine.units import unit_of

Reader = Callable[[Status], Any]
"""Gives a variable's value, or None while there is no good one."""

_TYPES = ua.VariantType
_ITEM_STATES = {
    "NotAvailable": ("starting", "disabled", "enabling", "disabling"),
    "OutOfService": ("tripping", "fault", "resetting"),
    "NotExecuting": ("ready",),
    "Executing": ("busy", "stopping"),
}


def item_state(status: Status) -> str | None:
    state = status.signals["state"]
    return next((name for name, states in _ITEM_STATES.items() if state in states), None)


def operation_mode(declaration: Declaration, status: Status) -> str | None:
    signals = status.signals
    if any(signals[name] is None for name in ("state", "running_command", "control")):
        return None
    if signals["state"] == "starting":
        return "None"
    command = declaration.command.get(str(signals["running_command"]))
    if command and command.role == "maintainer":
        return "Maintenance"
    return "Setup" if signals["control"] == "local" else "Processing"


def health(declaration: Declaration, status: Status) -> str:
    """The first that applies, in NAMUR's order."""
    reactions = [declaration.alarm[name].reaction for name in status.alarms]
    if any(reaction.stops for reaction in reactions):
        return "FAILURE"
    if operation_mode(declaration, status) in ("None", "Maintenance"):
        return "CHECK_FUNCTION"
    if any(reaction is not Reaction.WARN for reaction in reactions):
        return "OFF_SPEC"
    values = ((indicator, status.signals[indicator.signal]) for indicator in declaration.wear)
    worn = any(isinstance(v, int | float) and part.share(v) >= 1 for part, v in values)
    return "MAINTENANCE_REQUIRED" if reactions or worn else "NORMAL"


def _then(read: Reader, convert: Callable[[Any], Any]) -> Reader:
    """A signal that has failed is None, and so is all that follows from it."""
    return lambda status: None if (value := read(status)) is None else convert(value)


class Machinery:
    def __init__(self, space: Space, machine: ua.NodeId, declaration: Declaration) -> None:
        self.readers: dict[Variable, Reader] = {}
        self.lifetimes: dict[str, Variable] = {}
        self._space = space
        self._machine = machine
        self._blocks = space.add_object(
            machine, named("MachineryBuildingBlocks", MA), node_id(IDS.FolderType)
        )
        space.refer(companion.MACHINES, IDS.Organizes, machine)
        space.refer(companion.MACHINES, IDS.HasNotifier, machine)
        self._add_state("MachineryItemState", companion.ITEM_STATE, item_state)
        self._add_state(
            "MachineryOperationMode",
            companion.OPERATION_MODE,
            lambda status: operation_mode(declaration, status),
        )
        self._add_counters()
        self._add_lifetimes(declaration)
        self._add_health(declaration)

    def identify(self, settings: MachineSettings, server_uri: str) -> None:
        plate, name = settings.nameplate, str(self._machine.Identifier)
        block = self._add_block(named("Identification", DI), companion.IDENTIFICATION)
        self._space.refer(self._machine, IDS.HasAddIn, block)
        values: Mapping[tuple[str, int], object] = {
            ("Manufacturer", DI): ua.LocalizedText(plate.manufacturer),
            ("Model", DI): ua.LocalizedText(plate.model or settings.kind),
            ("SerialNumber", DI): plate.serial_number or name,
            ("ProductInstanceUri", DI): f"{server_uri}:{name}",
            ("SoftwareRevision", DI): version("mekik"),
            ("Location", MA): plate.location,
        }
        for key, value in values.items():
            self._space.add_property(block, named(*key), ua.Variant(value))

    def _add_block(self, name: ua.QualifiedName, of_type: ua.NodeId) -> ua.NodeId:
        own_id = node_id(f"{self._machine.Identifier!s}.{name.Name}")
        return self._space.add_object(self._blocks, name, of_type, via=IDS.HasAddIn, own_id=own_id)

    def _add_state(
        self, name: str, of_type: ua.NodeId, read: Callable[[Status], str | None]
    ) -> None:
        states, text = companion.STATES[of_type], variable(node_id(IDS.LocalizedText))
        current = self._space.add(
            self._add_block(named(name, MA), of_type),
            named("CurrentState", 0),
            text,
            of_type=node_id(IDS.FiniteStateVariableType),
        )
        self.readers[Variable(self._space, current, _TYPES.LocalizedText)] = read
        ids = _then(read, lambda state: states[state].node)
        numbers = _then(read, lambda state: states[state].number)
        self._add_live(current, named("Id", 0), _TYPES.NodeId, ids)
        self._add_live(current, named("Number", 0), _TYPES.UInt32, numbers)

    def _add_counters(self) -> None:
        def in_ms(signal: str) -> Reader:
            return _then(lambda status: status.signals[signal], lambda s: round(1000 * s))

        block = self._add_block(named("OperationCounters", DI), companion.OPERATION_COUNTERS)
        for name, signal in (
            ("PowerOnDuration", "power_on_time_s"),
            ("OperationDuration", "operating_time_s"),
        ):
            self._add_live(block, named(name, DI), _TYPES.Double, in_ms(signal), IDS.Duration)
        cycles = named("OperationCycleCounter", DI)
        self._add_live(block, cycles, _TYPES.UInt32, lambda status: status.signals["operations"])

    def _add_lifetimes(self, declaration: Declaration) -> None:
        if declaration.wear:  # the model allows no empty folder
            block = self._add_block(named("LifetimeCounters", MA), companion.LIFETIME_COUNTERS)
            learned = {signal.name: signal.learned for signal in declaration.signals}
            for indicator in declaration.wear:
                self._add_lifetime(block, indicator, learned[indicator.signal])

    def _add_lifetime(self, block: ua.NodeId, indicator: WearIndicator, learned: bool) -> None:
        space, part, number = self._space, indicator.signal, variable(node_id(IDS.Double))
        node = space.add(block, named(part), number, of_type=companion.LIFETIME_VARIABLE)
        space.add_property(node, named("StartValue", DI), ua.Variant(float(indicator.new)))
        space.add_property(node, named("LimitValue", DI), ua.Variant(float(indicator.limit)))
        space.add_unit(node, unit_of(part))
        self.lifetimes[part] = Variable(space, node, _TYPES.Double, learned=learned)
        self.readers[self.lifetimes[part]] = lambda status: status.signals[part]

    def _add_health(self, declaration: Declaration) -> None:
        space, of_type = self._space, node_id(IDS.BaseDataVariableType)
        space.refer(self._machine, IDS.HasInterface, companion.HAS_HEALTH)
        name, attributes = named("DeviceHealth", DI), variable(companion.HEALTH)
        node = space.add(self._machine, name, attributes, of_type=of_type)
        self.readers[Variable(space, node, _TYPES.Int32)] = lambda status: companion.HEALTHS.index(
            health(declaration, status)
        )

    def _add_live(
        self,
        parent: ua.NodeId,
        name: ua.QualifiedName,
        sort: ua.VariantType,
        read: Reader,
        data_type: int | None = None,
    ) -> None:
        node = self._space.add_property(parent, name, ua.Variant(), data_type or sort.value)
        self.readers[Variable(self._space, node, sort)] = read
