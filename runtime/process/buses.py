"""Getting hold of a plant's buses, and of the right to keep time on them."""

import contextlib
import os
from pathlib import Path

import can

from runtime.base.errors import InputError
from runtime.base.exclusive import claim_bus
from runtime.cycle.timer import go_realtime
from runtime.devices.settings import BusSettings
from runtime.fieldbus.adapter import open_adapter, open_bus
from runtime.machine.plant import Plant
from runtime.twin.address import TwinAddress, is_served
from runtime.twin.socket_bus import INTERFACE
from runtime.twin.world import World

PRIORITY = 49  # just below the kernel's interrupt threads, which deliver our frames

Stack = contextlib.ExitStack | contextlib.AsyncExitStack


def served_twin(path: Path, plant: Plant) -> TwinAddress | None:
    """Return where `mekik twin` serves this plant file, if it does."""
    address = TwinAddress.of(path)
    return address if all(is_served(address.bus(name)) for name in plant.buses) else None


def take_bus(bus: BusSettings, where: str, stack: Stack) -> can.BusABC:
    """Open it, unless another mekik is its master."""
    stack.enter_context(claim_bus(bus.interface, bus.channel, where))
    opener = open_bus if bus.interface == INTERFACE else open_adapter
    return stack.enter_context(opener(bus, where))


def open_buses(plant: Plant, twin: TwinAddress | None, stack: Stack) -> dict[str, can.BusABC]:
    buses = {}
    for name, bus in plant.buses.items():
        if twin:
            bus = bus.model_copy(update={"interface": INTERFACE, "channel": str(twin.bus(name))})
        buses[name] = take_bus(bus, f"{plant.source}: buses.{name}", stack)
    return buses


def open_lockstep(world: World, stack: Stack) -> dict[str, can.BusABC]:
    return {name: stack.enter_context(bus) for name, bus in world.lockstep_buses().items()}


def claim_priority(plant: Plant, devices: str) -> str:
    """Return a note if the cycle must run without real-time priority."""
    if devices == "real" and (core := plant.control_core) is not None:
        try:
            os.sched_setaffinity(0, {core})
        except OSError:
            raise InputError(
                f"{plant.source}: control_core is {core}, but mekik may use no such core. "
                f"This computer has {os.cpu_count()}, counted from 0."
            ) from None
    if (lack := go_realtime(PRIORITY)) is None:
        return ""
    real = devices == "real" and any(b.interface != INTERFACE for b in plant.buses.values())
    if real and not plant.allow_soft_timing:
        raise InputError(
            f"{plant.source}: a real bus needs a punctual cycle, since a late set-point faults a "
            f"drive, but {lack}. Raise the limit (ulimit -r {PRIORITY}), or set "
            "allow_soft_timing = true."
        )
    return f"Cycles may come late: {lack}."
