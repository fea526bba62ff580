"""`mekik check` and `simulate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from hmi.cli.output import Json, print_json, print_table, writing
from hmi.console import say
from runtime.base.errors import InputError
from runtime.commissioning.comparison import Verdict, by_files
from runtime.fieldbus.traffic import MAX_LOAD
from runtime.machine.kinds import load_kind
from runtime.machine.plant import Plant, load_plant
from runtime.records.recording import SUFFIX, write_recording
from runtime.twin.runner import Report, run_scenario
from runtime.twin.scenario import load_scenario
from runtime.twin.world import check_twin_tables

PlantFile = Annotated[Path, typer.Argument(help="A plant file.")]


def load_checked(path: Path) -> Plant:
    plant = load_plant(path)
    check_twin_tables(plant)
    _warn(plant)
    return plant


def _warn(plant: Plant) -> None:
    for warning in plant.warnings():
        say(f"Warning: {warning}", error=True)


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


def simulate(
    scenario: Annotated[Path, typer.Argument(help="A scenario file.")],
    record: Annotated[
        Path | None, typer.Option(help="Write a recording of its first trip, or its end.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a scenario on the twins, faster than real time."""
    if record and record.suffix != SUFFIX:
        raise InputError(f"--record is {record}. End its name in {SUFFIX}.")
    loaded = load_scenario(scenario)
    _warn(loaded.plant)
    report, recording = run_scenario(loaded, record=record is not None)
    if record and recording:
        with writing(record):
            write_recording(recording, record)
    if as_json:
        print_json(report)
    else:
        _print_report(report)
    raise typer.Exit(not report.passed)


def _detail(alarm: str, signals: Mapping[str, object]) -> str:
    machine, _, name = alarm.partition(".")
    is_first = signals[f"{machine}.first_alarm"] == name
    return f": {signals[f'{machine}.first_alarm_text']}" * is_first


def _print_report(report: Report) -> None:
    known: list[str] = []
    for number, step in enumerate(report.steps, 1):
        reason = f": {step.reason}" if step.reason else ""
        say(f"{number:>3} {step.time_s:>9.3f} s  {step.action:<40} {step.result}{reason}")
        for line in [
            *(f"alarm {a}{_detail(a, step.signals)}" for a in step.alarms if a not in known),
            *(f"UNMET: {u}" for u in step.unmet),
        ]:
            say(f"{'':17}{line}")
        known = step.alarms
    for violation in report.violations:
        say(f"VIOLATION at {violation.time_s:.3f} s: {violation.machine}: {violation.text}")
    unmet = sum(len(step.unmet) for step in report.steps)
    verdict = "Passed" if report.passed else "Failed"
    say(
        f"{verdict} (simulated). Unmet expectations: {unmet}. Violations: {len(report.violations)}."
    )
