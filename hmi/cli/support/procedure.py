"""Carrying out a commissioning procedure, for `commission` and `identify`."""

import contextlib
import logging
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from hmi.cli.support.plant_file import load_checked
from hmi.cli.support.terminal import Terminal
from hmi.console import format_value, print_json, print_table, say
from runtime.base.errors import InputError, suggest
from runtime.commissioning.findings import Findings
from runtime.commissioning.person import Person
from runtime.commissioning.session import Site, Stopped
from runtime.machine.plant import Plant, override, parse_plant
from runtime.process.buses import claim_priority, open_buses, open_lockstep, served_twin
from runtime.twin.technician import Technician
from runtime.twin.world import World

MachineName = Annotated[
    str | None, typer.Argument(help="The machine's name, if the plant has several.")
]
AxisName = Annotated[str | None, typer.Option(help="Only this axis, such as x.")]
OnTwin = Annotated[
    bool,
    typer.Option(
        "--twin", help="Use the twin. It answers the questions, unless `mekik twin` runs."
    ),
]
Procedure = Callable[[Site, str | None, Person, Findings], None]


class _Pace:
    """Returns at each tick of a grid. After a late cycle the grid starts afresh."""

    def __init__(self, cycle_s: float) -> None:
        self._cycle_s = cycle_s
        self._due_at = 0.0

    def __call__(self) -> None:
        now = time.monotonic()
        self._due_at = max(self._due_at + self._cycle_s, now)
        time.sleep(self._due_at - now)


def carry_out(
    procedure: Procedure,
    path: Path,
    machine: str | None,
    axis: str | None,
    *,
    twin: bool,
    as_json: bool,
) -> None:
    logging.getLogger("can").setLevel(logging.CRITICAL)
    plant, talk, findings = load_checked(path), partial(say, error=as_json), Findings()
    name = _choose(plant, machine)
    address = served_twin(path, plant) if twin else None
    plant = _with_long_timeouts(plant) if address else plant
    world = World(plant) if twin and not address else None
    with contextlib.ExitStack() as stack:
        person: Person
        if world:
            site = Site(
                plant, name, open_lockstep(world, stack), partial(world.advance, plant.cycle_s)
            )
            person = Technician(world, name, talk)
        else:
            buses = open_buses(plant.only(name), address, stack)
            site = Site(plant, name, buses, _Pace(plant.cycle_s))
            person = Terminal(talk)
            if note := claim_priority(plant, "served_twin" if twin else "real"):
                talk(note)
        try:
            procedure(site, axis, person, findings)
        except Stopped as reason:
            findings.note("stopped", f"It cannot go on: {reason}.")
        except KeyboardInterrupt:
            findings.note("stopped", "It was interrupted. The drives are off.")
    for violation in world.violations() if world else []:
        findings.note("violation", f"The twin reports: {violation.text}")
    findings.settings = {f"machines.{name}.{key}": v for key, v in findings.settings.items()}
    if as_json:
        print_json({"ok": findings.complete, "simulated": twin, **asdict(findings)})
    else:
        _print(findings, " (simulated)" * twin)
    raise typer.Exit(not findings.complete)


def _with_long_timeouts(plant: Plant) -> Plant:
    """A twin in a process of its own is not as punctual as a device."""
    keys = ("feedback_timeout_ms", "heartbeat_timeout_ms")
    changes = {f"buses.{bus}.{key}": 1000 for bus in plant.buses for key in keys}
    return parse_plant(override(plant.document, changes, plant.source), plant.source)


def _choose(plant: Plant, machine: str | None) -> str:
    if machine in plant.machines or (machine is None and len(plant.machines) == 1):
        return machine or next(iter(plant.machines))
    problem = f'has no machine "{machine}"' if machine else "has several machines, so name one"
    raise InputError(f"{plant.source}: {problem}. {suggest(machine or '', plant.machines)}")


def _print(findings: Findings, simulated: str) -> None:
    say("")
    if findings.measured:
        rows = [(k, f"{v:.4g}", f"{findings.model[k]:.4g}") for k, v in findings.measured.items()]
        print_table(
            f"Inertia and friction are at the motor{simulated}",
            ["", "measured", "plant file"],
            rows,
        )
    for mistake in findings.mistakes:
        say(mistake.text if mistake.name == "stopped" else f"MISTAKE: {mistake.text}")
    for what in findings.unchecked:
        say(f"Left out: {what}")
    if not findings.mistakes and not findings.measured:
        say(f"No mistake was found{' in the rest' if findings.unchecked else ''}{simulated}.")
    tables: dict[str, list[str]] = {}
    for key, value in findings.settings.items():
        table, _, last = key.rpartition(".")
        tables.setdefault(table, []).append(f"{last} = {format_value(value)}")
    if tables:
        say("\nPut these keys into the tables that the plant file has, in place of the old values:")
    for table, lines in tables.items():
        say("\n".join(["", f"[{table}]", *lines]))
