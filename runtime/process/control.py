"""The control process. It owns the buses and the machines, and does nothing else."""

import asyncio
import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import can

from runtime.cycle.control_link import ControlLink
from runtime.cycle.controller import Controller
from runtime.cycle.loop import ControlLoop
from runtime.cycle.timer import leave_realtime_when_busy
from runtime.machine.plant import parse_plant
from runtime.process.buses import claim_priority, open_buses, open_lockstep
from runtime.process.child import Greeting, Orders, greet, run_child
from runtime.process.systemd import Watchdog
from runtime.twin.address import TwinAddress
from runtime.twin.side_port import serve_side_port
from runtime.twin.world import World

_BUSIEST_TWIN, _BUSIEST_TAPPED = 0.7, 0.9

Tap = Callable[[str, can.BusABC], can.BusABC]


class _AfterCycle:
    """Only a cycle that has run makes the process count as up, or feeds the watchdog."""

    def __init__(self, orders: Orders, note: str, step_twin: Callable[[], None] | None) -> None:
        self._greeting: Greeting | None = Greeting(note)
        self._watchdog = Watchdog(orders.manager)
        self._step_twin = step_twin

    def __call__(self) -> None:
        if self._step_twin:
            self._step_twin()
        if self._greeting:
            greet(self._greeting)
            self._greeting = None
        self._watchdog.feed()


async def main(orders: Orders, stop: asyncio.Event, tap: Tap | None = None) -> None:
    """`tap` puts an instrument in front of each bus. Then even a twin's cycle is punctual."""
    plant = parse_plant(orders.document, orders.source)
    address = TwinAddress(orders.twin_stem) if orders.twin_stem else None
    controller = Controller(plant, orders.learned)
    async with contextlib.AsyncExitStack() as stack:
        step_twin: Callable[[], None] | None = None
        if orders.devices == "twin":
            world = World(plant)
            buses = open_lockstep(world, stack)
            step_twin = partial(world.advance, plant.cycle_s)
            assert address
            await stack.enter_async_context(serve_side_port(world, address.side_port))
        else:
            buses = open_buses(plant, address, stack)
        note = claim_priority(plant, orders.devices)
        if step_twin and not note:  # a twin in lockstep waits for a late cycle
            most = _BUSIEST_TAPPED if tap else _BUSIEST_TWIN
            stack.callback(asyncio.create_task(leave_realtime_when_busy(most)).cancel)
        link = stack.enter_context(contextlib.closing(ControlLink(Path(orders.link))))
        if tap:
            buses = {name: tap(name, bus) for name, bus in buses.items()}
        loop = ControlLoop(controller, buses, link, _AfterCycle(orders, note, step_twin))
        stopper = asyncio.create_task(stop.wait())
        stopper.add_done_callback(lambda _: loop.shut_down())
        await loop.run(spins=bool(tap or not step_twin))


if __name__ == "__main__":
    run_child(main)
