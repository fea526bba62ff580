"""`mekik replay`."""

import csv
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import can
import typer

from hmi.charts import signals_to_plot
from hmi.cli.support.options import Json, Plot, writing
from hmi.console import print_json, print_table, say
from hmi.spreadsheet import as_text
from runtime.base.errors import InputError, suggest
from runtime.records import replay as replaying
from runtime.records.recording import Recording, read_recording

_CAN_LOGS = (".log", ".asc", ".blf")


def replay(
    file: Annotated[Path, typer.Argument(help="A recording, from the data folder's recordings/.")],
    plot: Plot = None,
    signal: Annotated[
        list[str] | None, typer.Option(help="A signal to plot. By default, those of the motion.")
    ] = None,
    csv_file: Annotated[
        Path | None, typer.Option("--csv", help="Write all signals into this CSV file.")
    ] = None,
    can_log: Annotated[
        Path | None, typer.Option(help="Write all frames into this .log, .asc or .blf file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a recording through the control code, and tell what happened."""
    recording = read_recording(file)
    _check(recording, file, signal or [], csv_file, can_log)
    found, cause = replaying.replay(recording, str(file)), recording.cause
    title = f"{cause.machine}.{cause.name}" + " (simulated)" * recording.simulated
    if plot:
        from hmi.cli.support import plots  # slow to import

        plots.trip(found, signal or signals_to_plot(found, cause), title, plot)
    if csv_file:
        _write_csv(found, csv_file)
    if can_log:
        with writing(can_log), can.Logger(can_log) as log:
            for message in replaying.can_messages(recording, str(file)):
                log(message)
    at = datetime.fromtimestamp(recording.cause_at, UTC).isoformat(" ", "seconds")
    if as_json:
        print_json(
            {
                "cause": cause,
                "at": at,
                "simulated": recording.simulated,
                "version": recording.version,
                "cycles": len(recording.cycles),
                "identical": not found.difference,
                "difference": found.difference,
                "events": [{"time_s": time_s, "text": text} for time_s, text in found.events],
            }
        )
    else:
        events = [(f"{time_s:+8.3f} s", text) for time_s, text in found.events]
        print_table(f"{title} at {at}: {cause.detail}", ["", ""], events)
        say(_verdict(recording, found))
    raise typer.Exit(bool(found.difference))


def _check(
    recording: Recording,
    file: Path,
    signals: list[str],
    csv_file: Path | None,
    can_log: Path | None,
) -> None:
    for name in signals:
        if name not in recording.signals:
            raise InputError(f"{file}: has no signal {name}. {suggest(name, recording.signals)}")
    if can_log and can_log.suffix.lower() not in _CAN_LOGS:
        raise InputError(f"--can-log is {can_log}. End its name in one of: {', '.join(_CAN_LOGS)}.")
    if csv_file and csv_file.resolve() == file.resolve():
        raise InputError(f"--csv is {csv_file}, the recording itself. Give another name.")


def _verdict(recording: Recording, found: replaying.Replay) -> str:
    if not found.difference:
        return f"All {len(recording.cycles)} cycles replay to identical frames."
    same = recording.version == version("mekik")
    versions = (
        "" if same else f"mekik {recording.version} made it, and this is {version('mekik')}. "
    )
    return (
        f"It does not replay: {found.difference}.\n"
        f"{versions}The list, the plot and the CSV go by its recorded commands and samples."
    )


def _write_csv(found: replaying.Replay, path: Path) -> None:
    with writing(path), path.open("w", newline="", encoding="utf-8") as out:
        writer = csv.writer(out)
        writer.writerow(["time_s", *found.signals])
        writer.writerows(
            map(as_text, row) for row in zip(found.times_s, *found.signals.values(), strict=True)
        )
