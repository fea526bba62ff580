"""`mekik simulate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from hmi.cli.support.options import Json, writing
from hmi.cli.support.plant_file import print_warnings
from hmi.console import print_json, say
from runtime.base.errors import InputError
from runtime.records.recording import SUFFIX, write_recording
from runtime.twin.runner import Report, run_scenario
from runtime.twin.scenario import load_scenario


def simulate(
    scenario: Annotated[Path, typer.Argument(help="A scenario file.")],
    record: Annotated[
        Path | None,
        typer.Option(help="Record the run's first trip, or else its end, into this file."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a scenario on the twins, faster than real time."""
    if record and record.suffix != SUFFIX:
        raise InputError(f"--record is {record}. End its name in {SUFFIX}.")
    loaded = load_scenario(scenario)
    print_warnings(loaded.plant)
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
