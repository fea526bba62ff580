"""`mekik describe --tags`: the OPC UA variables, for a SCADA to import."""

import csv
import io

import typer

from hmi.cli.output import print_json
from hmi.opcua import names
from hmi.opcua.tags import TYPE_NAMES, Tag, tags_of
from runtime.machine.plant import Plant


def print_tags(plant: Plant, as_json: bool) -> None:
    declarations = plant.declarations().items()
    rows = [_row(machine, tag) for machine, declared in declarations for tag in tags_of(declared)]
    if as_json:
        print_json({"tags": rows})
        return
    writer = csv.DictWriter(text := io.StringIO(), rows[0])
    writer.writeheader()
    writer.writerows(rows)
    typer.echo(text.getvalue().encode(), nl=False)


def _row(machine: str, tag: Tag) -> dict[str, object]:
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
