"""Loading the plant file that a command is given, and printing the verdicts on its devices."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from hmi.console import print_table, say
from runtime.commissioning.comparison import Verdict
from runtime.machine.plant import Plant, load_plant
from runtime.twin.world import check_twin_tables

PlantFile = Annotated[Path, typer.Argument(help="A plant file.")]


def load_checked(path: Path) -> Plant:
    plant = load_plant(path)
    check_twin_tables(plant)
    print_warnings(plant)
    return plant


def print_warnings(plant: Plant) -> None:
    for warning in plant.warnings():
        say(f"Warning: {warning}", error=True)


def print_verdicts(verdicts: Mapping[str, Verdict], title: str) -> None:
    rows = []
    for key, verdict in verdicts.items():
        lines = [f"REFUSED: it {lack}." for lack in verdict.lacks] or ["ok"]
        if verdict.left_to_start and not verdict.lacks:
            lines = [f"ok, but left to be checked at start: {', '.join(verdict.left_to_start)}"]
        if verdict.features_off:
            lines.append(f"Off: {', '.join(verdict.features_off)}.")
        rows.append([f"{key} (node {verdict.node})", "\n".join(lines)])
    if rows:
        print_table(title, ["", ""], rows)
