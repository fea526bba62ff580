"""`mekik check`."""

from typing import Any

import typer

from hmi.cli.support.options import Json
from hmi.cli.support.plant_file import PlantFile, load_checked, print_verdicts
from hmi.console import print_json, print_table, say
from runtime.commissioning.comparison import by_files
from runtime.fieldbus.traffic import MAX_LOAD
from runtime.machine.kinds import load_kind


def check(plant: PlantFile, as_json: Json = False) -> None:
    """Validate a plant file, judge its devices by their files, and print bus load and margins."""
    loaded = load_checked(plant)
    buses = {
        name: {
            "load_percent": 100 * master.traffic.load,
            "feedback_ms": 1000 * master.traffic.feedback_s,
            "window_ms": 1000 * master.traffic.window_s,
            "nodes": [node.node_id for node in master.nodes],
        }
        for name, master in loaded.build()[0].items()
    }
    margins = {
        f"{name}.{margin.name}": {
            "needed": margin.needed,
            "available": margin.available,
            "ok": margin.holds,
        }
        for name, settings in loaded.machines.items()
        for margin in load_kind(settings.kind).margins(settings)
    }
    short = [name for name, margin in margins.items() if not margin["ok"]]
    devices = by_files(loaded)
    unfit = [key for key, verdict in devices.items() if verdict.lacks]
    ok = not short and not unfit
    if as_json:
        found = {"buses": buses, "margins": margins, "devices": devices}
        print_json({"ok": ok, **found, "warnings": loaded.warnings()})
    else:
        rows: list[list[Any]] = [
            [
                name,
                f"{bus['load_percent']:.1f} %",
                f"{bus['feedback_ms']:.2f} of {bus['window_ms']:.2f} ms",
                str(bus["nodes"])[1:-1],
            ]
            for name, bus in buses.items()
        ]
        print_table(
            f"Bus load (at most {100 * MAX_LOAD:.0f} %)", ["bus", "load", "feedback", "nodes"], rows
        )
        rows = [
            [name, f"{m['needed']:.4g}", f"{m['available']:.4g}", "ok" if m["ok"] else "TOO LITTLE"]
            for name, m in margins.items()
        ]
        if rows:
            print_table("Margins", ["", "needed", "available", ""], rows)
        print_verdicts(devices, "Devices, by their files")
        if short:
            say(f"{plant} asks for too much: {', '.join(short)}.")
        if unfit:
            say(f"{plant} has devices that cannot do their job: {', '.join(unfit)}.")
        if ok:
            say(f"{plant} is fine.")
    raise typer.Exit(not ok)
