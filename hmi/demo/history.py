"""The simulated past that the demo opens with.

Ageing the examples takes minutes, so the result is kept in a file beside this one. `make history`
makes it again.
"""

import contextlib
import json
from pathlib import Path
from typing import Any

from runtime.machine.messages import Learned
from runtime.machine.plant import Plant, override, parse_plant
from runtime.records import database
from runtime.records.calendar import wall_clock
from runtime.records.remaining_life import DAY_S
from runtime.records.store import Moment, Store

FILE = Path(__file__).with_suffix(".json")
DAYS = 336


def worn(plant: Plant) -> Plant:
    """Return the demo's plant with its twins as worn as the history left them."""
    changes = {f"machines.{name}.twin": past["twin"] for name, past in _pasts(plant)}
    return parse_plant(override(plant.document, changes, plant.source), plant.source)


def write_past(plant: Plant, folder: Path) -> None:
    """Put the history into a data folder that has no database yet. It ends now."""
    if (folder / database.FILE_NAME).exists():
        return
    pasts, now = list(_pasts(plant)), wall_clock()
    end_s = (DAYS + 1) * DAY_S
    with (
        contextlib.closing(database.connect(folder)) as connection,
        database.transaction(connection),
    ):
        store = Store(connection)
        store.stamp(Moment(end_s, now), simulated=True)
        for machine, past in pasts:
            for identity, values in past["learned"].items():
                store.note(Learned(machine, identity, values), (0, 0), Moment(end_s, now - DAY_S))
            for part, readings in past["readings"].items():
                for calendar_s, operating_s, value in readings:
                    then = Moment(calendar_s, now - end_s + calendar_s)
                    store.add_reading(machine, part, then, operating_s, value)


def _pasts(plant: Plant) -> list[tuple[str, Any]]:
    """A machine of another kind may have the same name. An identity begins with its kind."""
    known = json.loads(FILE.read_text())
    return [
        (name, known[name])
        for name, machine in plant.machines.items()
        if name in known and any(i.split()[0] == machine.kind for i in known[name]["learned"])
    ]
