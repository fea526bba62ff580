"""The plant file: reading it, checking it, and building its buses and machines."""

import copy
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import can.interfaces
from pydantic import Field

from runtime.base.errors import InputError, suggest
from runtime.base.files import attach_files, check_format, read_toml
from runtime.base.settings import SettingError, Settings, flatten, scaled, show, validate
from runtime.devices.settings import WAIVERS, BusSettings, DriveSettings
from runtime.fieldbus.eds import UnreadableEntry
from runtime.fieldbus.master import Master
from runtime.fieldbus.tables import check_table
from runtime.machine.alarms import Alarms
from runtime.machine.commands import Commands
from runtime.machine.declaration import Declaration
from runtime.machine.hardware import Hardware
from runtime.machine.kinds import kind_names, load_kind
from runtime.machine.machine import Machine
from runtime.machine.memory import Memory
from runtime.machine.messages import Learned
from runtime.machine.network import OpcUaSettings, PanelSettings
from runtime.machine.settings import MachineSettings
from runtime.machine.standard import base_for

FORMAT = 1
_PP_MS = 4
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,31}")


class PlantSettings(Settings):
    format: int = Field(description="The version of this file's format.")
    cycle_ms: int = Field(4, ge=1, le=20, description="The control cycle's period.")
    allow_soft_timing: bool = Field(
        False, description="Run real buses even without timerfd or the right to SCHED_FIFO."
    )
    control_core: int | None = Field(
        None, ge=0, le=1023, description="On real buses, the cycle runs on this CPU core alone."
    )
    recordings_mb: float = Field(
        200, ge=1, le=1e6, description="The recordings' disk space. The oldest are deleted first."
    )
    opcua: OpcUaSettings = OpcUaSettings.model_validate({})
    panel: PanelSettings = PanelSettings.model_validate({})
    buses: dict[str, dict[str, Any]] = Field(min_length=1, description="A table for each bus.")
    machines: dict[str, dict[str, Any]] = Field(
        min_length=1, description="A table for each machine."
    )


@dataclass(frozen=True)
class Plant:
    source: str
    """What messages call it."""
    document: dict[str, Any]
    """The file's tables, from which `parse_plant` makes the same plant again."""
    cycle_s: float
    allow_soft_timing: bool
    control_core: int | None
    recordings_mb: float
    opcua: OpcUaSettings
    panel: PanelSettings
    buses: dict[str, BusSettings]
    machines: dict[str, MachineSettings]

    def only(self, machine: str) -> "Plant":
        """Return it with one machine and that machine's buses. `document` stays whole."""
        settings = self.machines[machine]
        buses = {bus: self.buses[bus] for _, bus, _ in settings.devices()}
        return replace(self, buses=buses, machines={machine: settings})

    def working(self, machine: str) -> MachineSettings:
        """Return the settings that control goes by: in commissioning mode, the slowed ones."""
        settings = self.machines[machine]
        if settings.commissioning and (hooks := load_kind(settings.kind).commissioning):
            share = settings.commissioning_speed_percent / 100
            return scaled(settings, hooks.speed_keys(settings), share)
        return settings

    def declaration(self, machine: str) -> Declaration:
        settings = self.working(machine)
        own = load_kind(settings.kind).declare(settings)
        return base_for(own) + own

    def declarations(self) -> dict[str, Declaration]:
        return {machine: self.declaration(machine) for machine in self.machines}

    def warnings(self) -> list[str]:
        waived = [
            f"machines.{name}.{key} {WAIVERS[waiver]}: {waiver} is set."
            for name, settings in self.machines.items()
            for key, _, device in settings.devices()
            for waiver in device.waivers()
        ]
        return waived + [text for machine in self.machines.values() for text in machine.warnings()]

    def build(self, stored: Iterable[Learned] = ()) -> tuple[dict[str, Master], dict[str, Machine]]:
        stored = list(stored)
        masters = {name: Master(name, bus, self.cycle_s) for name, bus in self.buses.items()}
        machines = {}
        for name in self.machines:
            settings = self.working(name)
            kind = load_kind(settings.kind)
            own = kind.declare(settings)
            base = base_for(own)
            hardware = Hardware(settings, masters, self.cycle_s)
            try:
                mechanism = kind.mechanism(settings, hardware, Alarms(name, base + own))
            except UnreadableEntry as error:
                files = ((key, device.eds_file) for key, _, device in settings.devices())
                key = next(key for key, file in files if file and file.path == error.path)
                raise InputError(
                    f"{self.source}: machines.{name}.{key}.eds_file: {error}"
                ) from None
            commands = Commands(name, settings.hold_ms / 1000)
            memory = Memory(name, settings.kind, mechanism, stored)
            machines[name] = Machine(name, mechanism, commands, memory, base=base, own=own)
        return masters, machines


def read_plant(path: Path) -> dict[str, Any]:
    """Return a plant file's tables, with the files that it names."""
    return attach_files(read_toml(path), path.parent, f"{path}: ")


def load_plant(path: Path) -> Plant:
    return parse_plant(read_plant(path), str(path))


def override(document: dict[str, Any], changes: Mapping[str, Any], source: str) -> dict[str, Any]:
    """Return a copy of a plant's tables with some dotted keys set."""
    document = copy.deepcopy(document)
    for key, value in flatten(changes).items():
        *path, last = key.split(".")
        table = document
        for part in path:
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(
                    f"{source}: {key} cannot be set: {part} is not a table. Remove it."
                )
        table[last] = value
    return document


def parse_plant(document: dict[str, Any], source: str) -> Plant:
    check_format(document, FORMAT, source)
    top = validate(PlantSettings, document, source)
    for group, names in (("buses", top.buses), ("machines", top.machines)):
        if bad := [name for name in names if not _NAME.fullmatch(name)]:
            raise InputError(
                f"{source}: {group}.{bad[0]} is not a usable name. "
                "Use up to 32 ASCII letters, digits and underscores, starting with a letter."
            )
    buses = {
        name: _parse_bus(name, table, top.cycle_ms, source) for name, table in top.buses.items()
    }
    machines = {name: _parse_machine(name, table, source) for name, table in top.machines.items()}
    plant = Plant(
        source,
        document,
        top.cycle_ms / 1000,
        top.allow_soft_timing,
        top.control_core,
        top.recordings_mb,
        top.opcua,
        top.panel,
        buses,
        machines,
    )
    _check_addresses(plant)
    _check_traffic(plant)
    _check_modes(plant, top.cycle_ms)
    return plant


def _parse_bus(name: str, table: dict[str, Any], cycle_ms: int, source: str) -> BusSettings:
    bus, where = validate(BusSettings, table, source, f"buses.{name}"), f"{source}: buses.{name}"
    if bus.interface not in can.interfaces.VALID_INTERFACES:
        remedy = suggest(bus.interface, sorted(can.interfaces.VALID_INTERFACES))
        raise InputError(f"{where}.interface is {show(bus.interface)}, which is unknown. {remedy}")
    for key, cycles in (("heartbeat_timeout_ms", 4), ("feedback_timeout_ms", 1)):
        if (value := getattr(bus, key)) < cycles * cycle_ms:
            raise InputError(
                f"{where}.{key} is {value}, too short for a cycle of {cycle_ms} ms. "
                f"Give at least {cycles * cycle_ms}."
            )
    return bus


def _parse_machine(name: str, table: dict[str, Any], source: str) -> MachineSettings:
    kind = table.get("kind")
    if kind not in kind_names():
        problem = "is missing" if kind is None else f"is {show(kind)}, which is unknown"
        raise InputError(
            f"{source}: machines.{name}.kind {problem}. {suggest(str(kind), kind_names())}"
        )
    # The twin's table is the truth, which control code never sees.
    own = {key: value for key, value in table.items() if key != "twin"}
    settings = validate(load_kind(kind).settings, own, source, f"machines.{name}", also=("twin",))
    check_devices(settings, f"{source}: machines.{name}")
    if settings.commissioning and not load_kind(kind).commissioning:
        raise InputError(
            f"{source}: machines.{name}.commissioning is true, but {kind} has no such mode. "
            "Remove it, and lower the machine's speeds yourself."
        )
    return settings


def check_devices(machine: MachineSettings, where: str) -> None:
    for key, _, device in machine.devices():
        try:
            check_table(device)
        except SettingError as error:
            raise InputError(f"{where}.{key}.{error}") from None


def _check_addresses(plant: Plant) -> None:
    channels: dict[tuple[str, str], str] = {}
    for name, bus in plant.buses.items():
        if (other := channels.setdefault((bus.interface, str(bus.channel)), name)) != name:
            raise InputError(
                f"{plant.source}: buses.{name}.channel is {show(bus.channel)}, "
                f"like buses.{other}.channel. Give each bus its own channel."
            )
    taken = {
        (name, bus.master_node): f"buses.{name}.master_node" for name, bus in plant.buses.items()
    }
    for name, machine in plant.machines.items():
        for key, bus_name, device in machine.devices():
            here = f"machines.{name}.{key}"
            if bus_name not in plant.buses:
                raise InputError(
                    f"{plant.source}: {here if device.bus else f'machines.{name}'}.bus is "
                    f"{show(bus_name)}, but there is no such bus. {suggest(bus_name, plant.buses)}"
                )
            if other_key := taken.get((bus_name, device.node)):
                raise InputError(
                    f"{plant.source}: {here}.node is {device.node}, like {other_key} on "
                    f"{bus_name}. Give each device on a bus its own node id."
                )
            taken[bus_name, device.node] = f"{here}.node"


def _check_traffic(plant: Plant) -> None:
    for name, master in plant.build()[0].items():
        if problem := master.traffic.problem:
            raise InputError(f"{plant.source}: buses.{name}{problem}.")


def _check_modes(plant: Plant, cycle_ms: int) -> None:
    for name, machine in plant.machines.items():
        for key, _, device in machine.devices():
            if isinstance(device, DriveSettings) and device.mode == "pp" and cycle_ms > _PP_MS:
                raise InputError(
                    f'{plant.source}: machines.{name}.{key}.mode is "pp", which takes a target '
                    f"only every fourth cycle. Give cycle_ms at most {_PP_MS}, or use another mode."
                )
