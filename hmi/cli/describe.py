"""`mekik describe`."""

import csv
import io
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic.fields import FieldInfo

from hmi.cli.support.options import Json
from hmi.cli.support.plant_file import load_checked
from hmi.console import print_json, print_table
from hmi.metrics.collector import metric_of
from hmi.opcua import names
from hmi.opcua.tags import TYPE_NAMES, Tag, tags_of
from runtime.base.settings import Settings, list_keys
from runtime.machine.kinds import examples, find_example
from runtime.machine.plant import Plant, PlantSettings, load_plant
from runtime.records.remaining_life import SIGNALS, WEAR
from runtime.twin.world import World

_BOUNDS = {"ge": "{:.10g}", "gt": "over {:.10g}", "le": "to {:.10g}", "lt": "to under {:.10g}"}


def describe(
    example: Annotated[str, typer.Argument(help="An example, such as worm_axis, or a plant file.")],
    tags: Annotated[bool, typer.Option("--tags", help="Print the OPC UA tags as CSV.")] = False,
    as_json: Json = False,
) -> None:
    """List the signals, commands, alarms, wear indicators, settings and faults."""
    is_file = example not in examples() and (Path(example).suffix or Path(example).is_file())
    plant = load_checked(Path(example)) if is_file else load_plant(find_example(example).plant)
    if tags:
        _print_tags(plant, as_json)
        return
    sections: dict[str, list[dict[str, Any]]] = {}
    for machine in plant.machines:
        for title, rows in sections_of(plant, machine).items():
            sections.setdefault(title, []).extend(rows)
    bus_keys = (keys_of(type(bus), f"buses.{name}.") for name, bus in plant.buses.items())
    top_keys = [
        row for row in keys_of(PlantSettings, "") if row["name"] not in ("buses", "machines")
    ]
    sections["settings"][:0] = [*top_keys, *(row for rows in bus_keys for row in rows)]
    if as_json:
        print_json(sections)
        return
    for title, rows in sections.items():
        if rows:
            columns = [key for key in rows[0] if key not in ("metric", "type", "optional")]
            cells = ([cell(row[key]) for key in columns] for row in rows)
            print_table(title.replace("_", " ").capitalize(), columns, cells)


def sections_of(plant: Plant, machine: str) -> dict[str, list[dict[str, Any]]]:
    declared, settings = plant.declaration(machine), plant.machines[machine]
    twin, at = World(plant).twins[machine], f"{machine}."
    return {
        "signals": [
            {
                "name": at + s.name,
                "type": s.value_type.__name__,
                "unit": s.unit and s.unit.symbol,
                "range": s.limits,
                "metric": (metric_of(s) or [None])[0],
                "text": s.full_text,
            }
            for s in declared.signals
        ],
        "commands": [
            {
                "name": at + c.name,
                "arguments": {
                    a.name: a.allowed if a.value_type is str else (a.low, a.high)
                    for a in c.arguments
                },
                "optional": [a.name for a in c.arguments if a.optional],
                "role": c.role,
                "held": c.held,
                "text": c.text,
            }
            for c in declared.commands
        ],
        "alarms": [
            {
                "name": at + a.name,
                "reaction": a.reaction.value,
                "cause": a.cause,
                "action": a.action,
            }
            for a in declared.alarms
        ],
        "wear_indicators": [
            {"name": at + w.signal, "new": w.new, "limit": w.limit} for w in declared.wear
        ],
        "wear_signals": [
            {
                "name": f"{at}{WEAR}.PART.{s.name}",
                "metric": (metric_of(s, WEAR) or [None])[0],
                "text": s.full_text,
            }
            for s in SIGNALS
        ],
        "settings": keys_of(type(settings), f"machines.{at}"),
        "twin_settings": keys_of(type(twin.settings), at),
        "faults": [{"name": at + name, "text": text} for name, text in twin.faults.items()],
        "violations": [{"name": name, "text": text} for name, text in twin.violations.items()],
    }


def keys_of(model: type[Settings], prefix: str) -> list[dict[str, Any]]:
    return [
        {
            "name": key,
            "default": None
            if field.is_required()
            else field.get_default(call_default_factory=True),
            "allowed": _allowed(field),
            "text": field.description,
        }
        for key, field in list_keys(model, prefix)
    ]


def _allowed(field: FieldInfo) -> str:
    if get_origin(field.annotation) is Literal:
        return ", ".join(map(str, get_args(field.annotation)))
    bounds = {k: getattr(m, k) for m in field.metadata for k in _BOUNDS if hasattr(m, k)}
    return " ".join(_BOUNDS[key].format(bounds[key]) for key in _BOUNDS if key in bounds)


def cell(value: object) -> object:
    if isinstance(value, tuple):
        return f"{value[0]:.4g} to {value[1]:.4g}"
    if isinstance(value, dict):
        return ", ".join(f"{name} ({cell(limits)})" for name, limits in value.items())
    return "" if value is None else value


def _print_tags(plant: Plant, as_json: bool) -> None:
    declarations = plant.declarations().items()
    rows = [
        _tag_row(machine, tag) for machine, declared in declarations for tag in tags_of(declared)
    ]
    if as_json:
        print_json({"tags": rows})
        return
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    typer.echo(text.getvalue().encode(), nl=False)


def _tag_row(machine: str, tag: Tag) -> dict[str, object]:
    signal, name = tag.signal, f"{machine}.{tag.name}"
    low, high = (
        (float(f"{limit:.10g}") for limit in signal.limits) if signal.limits else (None, None)
    )
    return {
        "name": name,
        "node_id": f"ns={names.INDEX};s={name}",
        "data_type": TYPE_NAMES[signal.value_type],
        "access": "read_write" if tag.command else "read",
        "unit": signal.unit and signal.unit.symbol,
        "low": low,
        "high": high,
        "history": int(tag.history),
        "description": signal.full_text,
    }
