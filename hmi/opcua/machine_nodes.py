"""One machine's object with its variables, and keeping those up to date."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from asyncua import ua

from hmi.opcua import names
from hmi.opcua.history import Source
from hmi.opcua.machinery import Machinery
from hmi.opcua.space import IDS, Space, Variable, named, node_id, notifier, variable
from hmi.opcua.tags import TYPE_NAMES, USED, Tag, tags_of
from runtime.cycle.controller import Status
from runtime.machine.declaration import Declaration, Value
from runtime.records.history import Series
from runtime.records.remaining_life import SIGNALS, WEAR


class MachineNodes:
    def __init__(self, space: Space, name: str, declaration: Declaration) -> None:
        self.name = name
        self.declaration = declaration
        self.node = space.add(
            node_id(IDS.ObjectsFolder),
            named(name),
            notifier(),
            via=IDS.Organizes,
            of_type=node_id(IDS.BaseObjectType),
            own_id=node_id(name),
        )
        self.tags = list(tags_of(declaration))
        self._space = space
        self.variables = {tag.name: self._add(tag) for tag in self.tags}
        self.machinery = Machinery(space, self.node, declaration)
        self._alarms = {
            alarm.name: self.variables[f"{names.ALARMS}.{alarm.name}"]
            for alarm in declaration.alarms
        }
        # What a client has written stays readable, and so does whether this is a twin.
        lasting = {names.SIMULATED, *(tag.name for tag in self.tags if tag.command)}
        self._perishable = [v for name, v in self.variables.items() if name not in lasting]
        self._optional = {
            signal.name: list(self._resting_on(signal.name))
            for signal in declaration.signals
            if signal.available
        }

    def histories(self) -> Iterator[Source]:
        parts = {indicator.signal: indicator for indicator in self.declaration.wear}
        for name in (signal.name for signal in self.declaration.signals if signal.slow):
            if name not in parts:
                yield Source(self.variables[name], Series(self.name, name, wear=False))
        for name, part in parts.items():
            series = Series(self.name, name, wear=True)
            yield Source(self.variables[name], series)
            yield Source(self.machinery.lifetimes[name], series)
            yield Source(self.variables[f"{WEAR}.{name}.{USED}"], series, share_of=part)

    async def show(self, status: Status, taken_at: datetime) -> None:
        for name, variables in self._optional.items():
            for own in variables:
                own.available = name not in status.not_available
        await self.show_values(status.signals, taken_at)
        for name, flag in self._alarms.items():
            await flag.show(name in status.alarms, taken_at)
        for own, read in self.machinery.readers.items():
            await own.show(read(status), taken_at)

    async def show_values(self, values: Mapping[str, Value], taken_at: datetime) -> None:
        for name, value in values.items():
            await self.variables[name].show(value, taken_at)

    async def invalidate(self, now: datetime) -> None:
        for own in (*self._perishable, *self.machinery.readers):
            await own.invalidate(now)

    def _resting_on(self, signal: str) -> Iterator[Variable]:
        yield self.variables[signal]
        if lifetime := self.machinery.lifetimes.get(signal):
            yield lifetime
            yield from (self.variables[f"{WEAR}.{signal}.{figure.name}"] for figure in SIGNALS)

    def _add(self, tag: Tag) -> Variable:
        space, signal, parent = self._space, tag.signal, self._folder(tag.folders)
        sort = ua.VariantType[TYPE_NAMES[signal.value_type]]
        attributes = variable(node_id(sort.value), ua.Variant(signal.value_type(), sort))
        if tag.command:
            levels = ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.CurrentWrite.mask
            attributes.AccessLevel = attributes.UserAccessLevel = ua.Byte(levels)
        of_type = {
            (True, True): IDS.AnalogUnitRangeType,
            (True, False): IDS.AnalogUnitType,
            (False, True): IDS.AnalogItemType,
            (False, False): IDS.BaseDataVariableType,
        }[bool(signal.unit), bool(signal.limits)]
        node = space.add(
            parent, named(signal.name), attributes, of_type=node_id(of_type), text=signal.full_text
        )
        if signal.unit:
            space.add_unit(node, signal.unit)
        if signal.limits:
            span = ua.Variant(ua.Range(*map(ua.Double, signal.limits)))
            space.add_property(node, named("EURange", 0), span, IDS.Range)
        return Variable(space, node, sort, learned=signal.learned)

    def _folder(self, path: tuple[str, ...]) -> ua.NodeId:
        node = node_id(".".join((self.name, *path)))
        if node not in self._space.nodes:
            self._space.add_object(
                self._folder(path[:-1]), named(path[-1]), node_id(IDS.FolderType)
            )
        return node
