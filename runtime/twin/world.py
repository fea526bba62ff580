"""All of a plant's twins and wires, and the side door to them that control never uses."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any

from runtime.base.errors import InputError, suggest
from runtime.base.settings import SettingError, flatten, show, validate
from runtime.fieldbus.traffic import WINDOW_SHARE
from runtime.machine.declaration import Value
from runtime.machine.plant import Plant, check_devices, override
from runtime.twin.machine import Twin
from runtime.twin.referee import Violation
from runtime.twin.wire import LockstepBus, Wire

_AS_BUILT = "as_built"


@cache
def twin_type(kind: str) -> type[Twin[Any, Any]] | None:
    found = entry_points(group="mekik.twins", name=kind)
    return found[kind].load() if found else None


def check_twin_tables(plant: Plant) -> None:
    """Validate the twins' tables of a plant that may be run without them."""
    for name, machine in plant.machines.items():
        if twin := twin_type(machine.kind):
            _settings(plant, name, twin)


class World:
    def __init__(self, plant: Plant, seed: int = 1) -> None:
        self.time_s = 0.0
        self.wires = {
            name: Wire(b.master_node, b.tx_queue_frames) for name, b in plant.buses.items()
        }
        self.twins: dict[str, Twin[Any, Any]] = {}
        self._plant = plant
        for name, machine in plant.machines.items():
            if (twin := twin_type(machine.kind)) is None:
                raise InputError(
                    f"{plant.source}: machines.{name}.kind is {machine.kind}, which has no twin. "
                    "Install one, or run the plant on its hardware."
                )
            self.twins[name] = twin(name, *_settings(plant, name, twin), self.wires, seed)
        for built in self.twins.values():  # only now is it known who is on each wire
            built.finish()

    def lockstep_buses(self) -> dict[str, LockstepBus]:
        window_s = WINDOW_SHARE * self._plant.cycle_s
        return {name: LockstepBus(wire, window_s) for name, wire in self.wires.items()}

    def advance(self, dt_s: float) -> None:
        self.time_s += dt_s
        for twin in self.twins.values():
            twin.step(dt_s)
        for wire in self.wires.values():
            wire.advance(dt_s)

    def truth(self) -> dict[str, Value]:
        return {
            f"{name}.{key}": value
            for name, twin in self.twins.items()
            for key, value in twin.truth().items()
        }

    def violations(self) -> list[Violation]:
        found = [item for twin in self.twins.values() for item in twin.referee.violations]
        return sorted(found, key=lambda violation: violation.time_s)

    def change(self, changes: Mapping[str, Any], source: str, prefix: str = "") -> None:
        """Set keys such as `worm1.backlash_deg`: all of them, or none if one is wrong."""
        tables = {name: twin.settings.model_dump() for name, twin in self.twins.items()}
        for key in flatten(changes):
            if key.partition(".")[0] not in tables:
                keys = [f"{name}.{known}" for name in tables for known in flatten(tables[name])]
                raise InputError(f"{source}: {prefix}{key} is not a setting. {suggest(key, keys)}")
        checked = {}
        for name, table in override(tables, changes, source).items():
            twin = self.twins[name]
            checked[name] = _check(type(twin), twin.machine, table, source, prefix + name)
        for name, settings in checked.items():
            parts = (key.partition(".") for key in flatten(changes))
            self.twins[name].change(settings, {key for machine, _, key in parts if machine == name})

    def set_fault(self, name: str, active: bool, where: str = "The fault") -> None:
        """Begin or end `worm1.jam`, or just `jam` on every machine that can have it."""
        machine, _, fault = name.partition(".")
        if machine in self.twins and fault in self.twins[machine].faults:
            self.twins[machine].set_fault(fault, active)
        elif found := [twin for twin in self.twins.values() if name in twin.faults]:
            for twin in found:
                twin.set_fault(name, active)
        else:
            known = [
                f"{twin.name}.{item}" if fault else item
                for twin in self.twins.values()
                for item in twin.faults
            ]
            raise InputError(f'{where} "{name}" does not exist. {suggest(name, known)}')


def _settings(plant: Plant, name: str, twin: type[Twin[Any, Any]]) -> tuple[Any, Any]:
    """Return the machine as it is truly built, and the twin's own settings."""
    machine, at = plant.machines[name], f"machines.{name}"
    own = dict(plant.document["machines"][name])
    table = own.pop("twin", {})
    if isinstance(table, dict) and _AS_BUILT in table:
        table = dict(table)
        built, where = table.pop(_AS_BUILT), f"{at}.twin.{_AS_BUILT}"
        if not isinstance(built, dict):
            raise InputError(f"{plant.source}: {where} is {show(built)}. Give a table.")
        machine = validate(type(machine), override(own, built, plant.source), plant.source, where)
        check_devices(machine, f"{plant.source}: {where}")
        for key, bus, _ in machine.devices():
            if bus not in plant.buses:
                raise InputError(
                    f"{plant.source}: {where} puts {key} on {show(bus)}, which is no bus. "
                    f"{suggest(bus, plant.buses)}"
                )
    return machine, _check(twin, machine, table, plant.source, f"{at}.twin")


def _check(
    twin: type[Twin[Any, Any]], machine: Any, table: object, source: str, prefix: str
) -> Any:
    settings = validate(twin.settings_for(machine), table, source, prefix, also=(_AS_BUILT,))
    try:
        settings.check_keys(machine)
        twin.check(machine, settings)
    except SettingError as error:
        raise InputError(f"{source}: {prefix}.{error}") from None
    return settings
