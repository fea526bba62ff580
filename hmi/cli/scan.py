"""`mekik scan`."""

import contextlib
import logging
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import can
import typer

from hmi.cli.support.options import Json
from hmi.cli.support.plant_file import load_checked, print_verdicts
from hmi.console import print_json, print_table, say
from runtime.base.errors import InputError
from runtime.base.settings import validate_flags
from runtime.commissioning.comparison import Verdict, by_scan
from runtime.commissioning.scan import Found, Scanner
from runtime.devices.settings import BusSettings
from runtime.machine.plant import Plant
from runtime.process.buses import open_buses, open_lockstep, served_twin, take_bus
from runtime.twin.world import World

_PROFILES = {401: "401 I/O", 402: "402 drive", 406: "406 encoder", 408: "408 valve"}


def scan(
    plant: Annotated[
        Path | None, typer.Argument(help="A plant file, whose buses are scanned.")
    ] = None,
    channel: Annotated[
        str | None, typer.Option(help="A channel to scan without a plant file, such as can0.")
    ] = None,
    interface: Annotated[
        str, typer.Option(help="The python-can interface of --channel.")
    ] = "socketcan",
    bitrate: Annotated[int, typer.Option(help="The bit rate of --channel, in bit/s.")] = 1_000_000,
    twin: Annotated[bool, typer.Option("--twin", help="Scan the plant's twin.")] = False,
    as_json: Json = False,
) -> None:
    """List the nodes on a bus, and compare them with a plant file. It only reads."""
    if (plant is None) == (channel is None) or (twin and not plant):
        raise InputError("Give either a plant file or --channel. --twin needs the plant file.")
    for library in ("can", "canopen"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    with contextlib.ExitStack() as stack:
        loaded = load_checked(plant) if plant else None
        if plant and loaded:
            buses = _plant_buses(plant, loaded, stack, twin=twin)
            scanners = {name: Scanner(buses[name], b.bitrate) for name, b in loaded.buses.items()}
        else:
            bus = validate_flags(BusSettings, channel=channel, interface=interface, bitrate=bitrate)
            scanners = {str(channel): Scanner(take_bus(bus, "--channel", stack), bitrate)}
        found = {name: scanner.scan() for name, scanner in scanners.items()}
        verdicts = by_scan(loaded, scanners) if loaded else {}
    ok = all(found.values()) and not any(s.trouble for s in scanners.values())
    ok &= not any(verdict.lacks for verdict in verdicts.values())
    if as_json:
        buses_json = {
            name: {
                "nodes": [*map(asdict, found[name])],
                "trouble": [*scanner.trouble],
                "other_master": scanner.other_master,
            }
            for name, scanner in scanners.items()
        }
        print_json({"ok": ok, "simulated": twin, "buses": buses_json, "devices": verdicts})
    else:
        for name, scanner in scanners.items():
            _print_bus(name + " (simulated)" * twin, scanner, found[name], _keys(name, verdicts))
        print_verdicts(verdicts, "Against the plant file")
    raise typer.Exit(not ok)


def _plant_buses(
    path: Path, plant: Plant, stack: contextlib.ExitStack, *, twin: bool
) -> Mapping[str, can.BusABC]:
    address = served_twin(path, plant) if twin else None
    if address or not twin:
        return open_buses(plant, address, stack)
    return open_lockstep(World(plant), stack)


def _keys(bus: str, verdicts: Mapping[str, Verdict]) -> dict[int, str]:
    return {verdict.node: key for key, verdict in verdicts.items() if verdict.bus == bus}


def _print_bus(title: str, scanner: Scanner, nodes: list[Found], keys: dict[int, str]) -> None:
    rows = [
        [
            node.node,
            keys.get(node.node),
            _PROFILES.get(node.profile or 0, node.profile),
            node.name,
            *(None if n is None else f"0x{n:X}" for n in _identity(node)),
            " ".join(node.modes) or None,
            node.state,
            "; ".join(node.errors) or None,
        ]
        for node in nodes
    ]
    headings = "node", "in the plant", "profile", "name", "vendor", "product", "serial", "modes"
    if rows:
        print_table(title, [*headings, "state", "errors"], rows)
    else:
        say(f"{title}: no node answers. Check the supply, the bit rate and both terminators.")
    for trouble in scanner.trouble:
        say(f"{title}: {trouble}.")
    if scanner.other_master:
        say(f"{title}: another master sends SYNC. Stop it before mekik runs.")


def _identity(node: Found) -> tuple[int | None, ...]:
    return node.vendor_id, node.product_code, node.serial_number
