"""The control process. It owns the buses and the machines, and does nothing else."""

import asyncio
import contextlib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import can

from hmi.cli.child import Greeting, Orders, greet, run_child
from runtime.cycle.control_link import ControlLink
from runtime.cycle.controller import Controller
from runtime.cycle.loop import ControlLoop
from runtime.cycle.timer import go_realtime, leave_realtime_when_busy
from runtime.errors import InputError
from runtime.exclusive import claim_bus
from runtime.fieldbus.port import open_bus
from runtime.machine.plant import Plant, parse_plant
from runtime.twin.address import TwinAddress
from runtime.twin.side_port import serve_side_port
from runtime.twin.socket_bus import INTERFACE
from runtime.twin.world import World

_PRIORITY = 49  # just below the kernel's interrupt threads, which deliver our frames
_BUSIEST_TWIN = 0.7


async def main(orders: Orders, stop: asyncio.Event) -> None:
    plant = parse_plant(orders.document, orders.source)
    address = TwinAddress(orders.twin_stem) if orders.twin_stem else None
    controller = Controller(plant, orders.learned)
    async with contextlib.AsyncExitStack() as stack:
        buses: Mapping[str, can.BusABC]
        step_twin: Callable[[], None] | None = None
        if orders.devices == "twin":
            world = World(plant)
            buses = {name: stack.enter_context(bus) for name, bus in world.lockstep_buses().items()}
            step_twin = partial(world.advance, plant.cycle_s)
            assert address
            await stack.enter_async_context(serve_side_port(world, address.side_port))
        else:
            buses = _open_buses(plant, address, stack)
        note = claim_priority(plant, orders.devices)
        if step_twin and not note:  # a twin in lockstep waits for a late cycle
            stack.callback(asyncio.create_task(leave_realtime_when_busy(_BUSIEST_TWIN)).cancel)
        link = stack.enter_context(contextlib.closing(ControlLink(Path(orders.link))))
        loop = ControlLoop(controller, buses, link, step_twin)
        stopper = asyncio.create_task(stop.wait())
        stopper.add_done_callback(lambda _: loop.shut_down())
        greet(Greeting(note))
        await loop.run()


def _open_buses(
    plant: Plant, twin: TwinAddress | None, stack: contextlib.AsyncExitStack
) -> dict[str, can.BusABC]:
    buses = {}
    for name, bus in plant.buses.items():
        if twin:
            bus = bus.model_copy(update={"interface": INTERFACE, "channel": str(twin.bus(name))})
        stack.enter_context(claim_bus(bus.interface, bus.channel, f"{plant.source}: buses.{name}"))
        buses[name] = stack.enter_context(open_bus(name, bus, plant.source))
    return buses


def claim_priority(plant: Plant, devices: str) -> str:
    """Return a note if the cycle must run without real-time priority."""
    if (lack := go_realtime(_PRIORITY)) is None:
        return ""
    real = devices == "real" and any(b.interface != INTERFACE for b in plant.buses.values())
    if real and not plant.allow_soft_timing:
        raise InputError(
            f"{plant.source}: a real bus needs a punctual cycle, since a late set-point faults a "
            f"drive, but {lack}. Raise the limit (ulimit -r {_PRIORITY}), or set "
            "allow_soft_timing = true."
        )
    return f"Cycles may come late: {lack}."


if __name__ == "__main__":
    run_child(main)
