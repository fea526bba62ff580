"""The reference pages for what the kinds declare, and for the plant file's keys."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from hmi.cli.describe import cell, keys_of, sections_of
from hmi.console import format_value
from runtime.devices.settings import BusSettings, DeviceSettings, DriveSettings
from runtime.machine.declaration import Declaration
from runtime.machine.kinds import load_kind
from runtime.machine.plant import PlantSettings, load_plant
from runtime.machine.settings import MachineSettings
from runtime.machine.standard import axis_alarms, base_for
from runtime.twin.machine import TwinSettings
from tools.manual.markdown import page, table

KINDS = ("worm_axis", "shuttle", "screw_platform", "scissor_lift", "machining_centre")

_PARTS = (
    (re.compile(r"^(sector|zone)_\d+\."), r"\1_N."),
    (re.compile(r"^[a-z]\d?\."), "AXIS."),
)
_COLUMNS = {
    "signals": ("unit", "metric", "text"),
    "commands": ("arguments", "role", "held", "text"),
    "alarms": ("reaction", "cause", "action"),
    "wear_indicators": ("new", "limit"),
    "wear_signals": ("metric", "text"),
    "settings": ("default", "allowed", "text"),
    "twin_settings": ("default", "allowed", "text"),
    "faults": ("text",),
    "violations": ("text",),
}

Row = dict[str, Any]


def plant_file() -> str:
    top = [row for row in keys_of(PlantSettings, "") if row["name"] not in ("buses", "machines")]
    own = [row for row in keys_of(DriveSettings, "") if row["name"] not in _names(DeviceSettings)]
    tables = {
        "The file": top,
        "`[buses.NAME]`": keys_of(BusSettings, ""),
        "`[machines.NAME]`": keys_of(MachineSettings, ""),
        "Every device": keys_of(DeviceSettings, ""),
        "Every drive": own,
        "`[machines.NAME.twin]`": keys_of(TwinSettings, ""),
    }
    kinds = ", ".join(f"[`{kind}`]({kind.replace('_', '-')}.md)" for kind in KINDS)
    return page(
        "Keys of the plant file",
        "This page lists the keys that all kinds of machine share. "
        "[Writing a plant file](../how-to/plant-file.md) shows how to use them. "
        f"Each kind has further keys on its own page: {kinds}.",
        *(f"## {title}\n\n{_table('settings', rows)}" for title, rows in tables.items()),
    )


def every_machine() -> str:
    rows = _rows(KINDS[0])
    common = {title: [row for row in rows[title] if row["name"] in _common()] for title in rows}
    return page(
        "What every machine has",
        "Every kind of machine has these signals and commands. To get an OPC UA NodeId, put the "
        "machine's name and a dot before the name, as in `worm1.state`. Only a machine with a wear "
        "indicator has the command `maintain` and the wear signals. A held command runs only while "
        "its sender renews it. The common alarms have [their own page](alarms.md).",
        _section("signals", common["signals"]),
        _section(
            "commands", [row | {"arguments": [*row["arguments"]]} for row in common["commands"]]
        ),
        _section("wear_signals", rows["wear_signals"]),
    )


def of_kind(kind: str) -> str:
    rows, inherited = _rows(kind), tuple(f".{name}" for name in _inherited())
    shown = {title: [r for r in rows[title] if r["name"] not in _common()] for title in rows}
    of_axes = _axis_alarms(rows)
    shown["alarms"] = [row for row in shown["alarms"] if row["name"] not in of_axes]
    shown["settings"] = [
        row
        for row in rows["settings"]
        if row["name"] not in _names(MachineSettings) and not row["name"].endswith(inherited)
    ]
    common_truth = keys_of(TwinSettings, "")
    shown["twin_settings"] = [row for row in rows["twin_settings"] if row not in common_truth]
    shown["faults"], shown["violations"] = rows["faults"], rows["violations"]
    del shown["wear_signals"]
    return page(
        f"`{kind}`",
        "This page lists the signals, commands, alarms and keys of this kind. Another page "
        f"explains [how the machine works](../explanation/{kind.replace('_', '-')}.md). The kind "
        "also has the [common signals and commands](every-machine.md), the "
        "[common alarms](alarms.md) and the [common keys](plant-file.md).",
        "The ranges of arguments and the wear limits are those of the example. "
        "`mekik describe PLANT` prints the values for your own plant file.",
        *(_section(title, rows) for title, rows in shown.items() if rows),
    )


def common_alarms(*, of_axes: bool) -> str:
    alarms = axis_alarms() if of_axes else base_for(Declaration()).alarms
    rows = ((alarm.name, alarm.reaction.value, alarm.cause, alarm.action) for alarm in alarms)
    return table(["Alarm", "Reaction", "Cause", "Action"], rows)


@cache
def _rows(kind: str) -> dict[str, list[Row]]:
    """Return the rows of all its examples, without the machine's name, and each part once."""
    found: dict[str, dict[str, Row]] = {title: {} for title in _COLUMNS}
    for example in load_kind(kind).examples.values():
        plant = load_plant(example.plant)
        (machine,) = plant.machines
        for title, rows in sections_of(plant, machine).items():
            for row in rows:
                name = row["name"].removeprefix("machines.").removeprefix(f"{machine}.")
                for pattern, general in _PARTS:
                    name = pattern.sub(general, name)
                found[title].setdefault(name, row | {"name": name})
    return {title: list(rows.values()) for title, rows in found.items()}


@cache
def _common() -> set[str]:
    base = base_for(Declaration())
    declared: Iterable[Any] = (*base.signals, *base.commands, *base.alarms)
    return {item.name for item in declared} | {"maintain"}


def _axis_alarms(rows: dict[str, list[Row]]) -> set[str]:
    general = {(alarm.name, alarm.cause) for alarm in axis_alarms()}
    return {r["name"] for r in rows["alarms"] if (r["name"].split(".")[-1], r["cause"]) in general}


def _inherited() -> Iterator[str]:
    """The keys of devices that no kind gives another default."""
    yield from _names(DeviceSettings) - {"node"}
    yield from _names(DriveSettings) - _names(DeviceSettings) - {"counts_per_turn", "reversed"}


@cache
def _names(model: type[Any]) -> set[str]:
    return {row["name"] for row in keys_of(model, "")}


def _section(title: str, rows: list[Row]) -> str:
    return f"## {title.replace('_', ' ').capitalize()}\n\n{_table(title, rows)}"


def _table(title: str, rows: list[Row]) -> str:
    columns = _COLUMNS[title]
    return table(
        [heading.capitalize() for heading in ("name", *columns)],
        ([row["name"], *(_cell(column, row[column]) for column in columns)] for row in rows),
    )


def _cell(column: str, value: object) -> str:
    if column == "metric" and value:
        return f"`{value}`"
    if column == "arguments" and isinstance(value, list):
        return ", ".join(value)
    return format_value(cell(value))
