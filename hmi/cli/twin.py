"""`mekik twin`."""

import asyncio
import contextlib
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from hmi.cli.support import twin_channels
from hmi.cli.support.options import Json
from hmi.cli.support.plant_file import PlantFile, load_checked
from hmi.console import print_json, print_table, say
from runtime.base.errors import InputError
from runtime.base.files import parse_toml
from runtime.cycle.timer import go_realtime
from runtime.devices.settings import BusSettings
from runtime.fieldbus.adapter import open_adapter
from runtime.machine.plant import Plant, override, parse_plant
from runtime.process.child import STOP_SIGNALS
from runtime.twin import side_port
from runtime.twin.address import TwinAddress, is_served
from runtime.twin.can_server import CanServer
from runtime.twin.server import TwinServer
from runtime.twin.socket_bus import INTERFACE
from runtime.twin.world import World

_TWIN_PRIORITY = 48
_SERVED_LATE_TOLERANCE_MS = 200.0


def twin(
    plant: PlantFile,
    late_tolerance_ms: Annotated[
        float | None,
        typer.Option(help="A set-point this late faults a drive. By default the plant's, or 200."),
    ] = None,
    interface: Annotated[
        str | None,
        typer.Option(help="Serve on this python-can interface. With --channel alone, the plant's."),
    ] = None,
    channel: Annotated[
        list[str] | None,
        typer.Option(help="The channel: can1, or BUS=CHANNEL for several. By default the plant's."),
    ] = None,
    truth: Annotated[
        bool, typer.Option("--truth", help="Print the running twin's true state.")
    ] = False,
    fault: Annotated[
        str | None, typer.Option(help="Inject this fault into the running twin.")
    ] = None,
    clear: Annotated[str | None, typer.Option(help="End this fault in the running twin.")] = None,
    change: Annotated[
        list[str] | None,
        typer.Option("--set", help="Change the running twin: worm1.backlash_deg=0.2"),
    ] = None,
    as_json: Json = False,
) -> None:
    """Serve a plant's simulated devices as a separate process, or reach into a running twin."""
    address = TwinAddress.of(plant)
    on_can = interface is not None or bool(channel)
    if truth or fault or clear or change:
        if on_can:
            raise InputError(
                "--interface and --channel start a twin. Leave them out to reach into one."
            )
        question = side_port.Question(dict(map(_assignment, change or [])), fault, clear)
        _reach_in(plant, address, question, as_json)
        return
    loaded = _with_tolerance(load_checked(plant), late_tolerance_ms)
    if is_served(address.side_port):
        raise InputError(f"{plant}: its twin is running already. Stop that one first.")
    chosen = twin_channels.choose(loaded, interface, channel or []) if on_can else {}
    world = World(loaded)
    logging.getLogger("can").setLevel(logging.CRITICAL)
    with contextlib.ExitStack() as stack:
        buses = {
            name: stack.enter_context(open_adapter(bus, f"{plant}: buses.{name}", echoes=False))
            for name, bus in chosen.items()
        }
        server = CanServer(world, address, buses) if buses else TwinServer(world, address)
        go_realtime(_TWIN_PRIORITY)
        asyncio.run(_serve(server, world, _greeting(plant, world, address, chosen)))
    raise typer.Exit(bool(world.violations()))


def _greeting(
    plant: Path, world: World, address: TwinAddress, chosen: Mapping[str, BusSettings]
) -> str:
    lines = [f"The simulated devices of {plant} are up. Ctrl-C stops them."]
    for name in world.wires:
        bus = chosen.get(name)
        interface, channel = (bus.interface, bus.channel) if bus else (INTERFACE, address.bus(name))
        lines.append(f"  {name}: interface {interface}, channel {channel}")
    lines.append(f"Control them with: mekik run {plant}{'' if chosen else ' --twin'}")
    return "\n".join(lines)


def _with_tolerance(plant: Plant, given_ms: float | None) -> Plant:
    """Two processes on one PC cannot keep time as well as a drive and its master."""
    changes = {
        f"machines.{name}.twin.late_tolerance_ms": _SERVED_LATE_TOLERANCE_MS
        if given_ms is None
        else given_ms
        for name, table in plant.document["machines"].items()
        if given_ms is not None or "late_tolerance_ms" not in table.get("twin", {})
    }
    return parse_plant(override(plant.document, changes, plant.source), plant.source)


async def _serve(server: TwinServer | CanServer, world: World, greeting: str) -> None:
    ready = asyncio.Event()
    serving = asyncio.create_task(server.run(ready))
    serving.add_done_callback(lambda _: ready.set())
    for number in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, serving.cancel)
    await ready.wait()
    if not serving.done():
        say(greeting)
    told = 0
    while not serving.done():
        await asyncio.wait([serving], timeout=0.2)
        for violation in world.violations()[told:]:
            told += 1
            say(f"Violation at {violation.time_s:.3f} s: {violation.machine}: {violation.text}")
    with contextlib.suppress(asyncio.CancelledError):
        serving.result()


def _reach_in(
    plant: Path, address: TwinAddress, question: side_port.Question, as_json: bool
) -> None:
    try:
        reply = side_port.ask(address.side_port, question)
    except OSError:
        raise InputError(
            f"{plant}: its twin is not running. Start `mekik twin` or `mekik run --twin` first."
        ) from None
    if as_json:
        print_json(reply)
        return
    for name, what in ((question.fault, "begins"), (question.clear, "ends")):
        if name:
            say(f"{name} {what} with the next step.")
    print_table(f"The truth at {reply.time_s:.3f} s (simulated)", ["", ""], reply.truth.items())
    if reply.violations:
        print_table(
            "Violations", ["", ""], [(f"{v.time_s:.3f} s", v.text) for v in reply.violations]
        )


def _assignment(text: str) -> tuple[str, Any]:
    key, _, value = text.partition("=")
    try:
        return key.strip(), parse_toml(f"value = {value}", "--set")["value"]
    except InputError:
        raise InputError(f"--set is {text[:60]}. Give it as worm1.backlash_deg=0.2.") from None
