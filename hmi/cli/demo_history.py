"""The simulated past that the demo opens with. `make history` makes it again.

Ageing the examples takes minutes, so the result is kept in a file beside this one.
"""

import contextlib
import itertools
import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from hmi.cli import demo_plant
from runtime.machine.kinds import Example, examples
from runtime.machine.messages import Learned
from runtime.machine.plant import Plant, override, parse_plant
from runtime.records import database
from runtime.records.calendar import wall_clock
from runtime.records.remaining_life import DAY_S
from runtime.records.store import Moment, Store
from runtime.twin.ageing import History
from runtime.twin.simulation import Simulation

FILE = Path(__file__).with_suffix(".json")
DAYS = 336
_DAYS_A_STEP = 112
_TOUR_S = 400


def make_history(example: str) -> dict[str, Any]:
    """Age an example, and return its machine's worn truth, learned values and readings."""
    plant, duties = demo_plant.combine([example])
    with Simulation(plant) as simulation, contextlib.closing(History(simulation)) as history:
        simulation.boot()
        for _ in range(DAYS // _DAYS_A_STEP):
            history.age(_DAYS_A_STEP)
        for machine, its_example in duties.items():
            _tour(simulation, machine, its_example)
        learned = {n: m.memory.export() for n, m in simulation.controller.machines.items()}
        rows = history.connection.execute(
            "SELECT machine, part, calendar_s, operating_s, value FROM readings"
        ).fetchall()
        pasts: dict[str, Any] = {}
        for name, twin in simulation.world.twins.items():
            readings: dict[str, list[list[float]]] = {}
            for _, part, *numbers in (row for row in rows if row[0] == name):
                readings.setdefault(part, []).append(numbers)
            pasts[name] = {"twin": twin.age(0)[1], "learned": learned[name], "readings": readings}
    rounded: dict[str, Any] = json.loads(
        json.dumps(pasts), parse_float=lambda text: float(f"{float(text):.7g}")
    )
    return rounded


def _tour(simulation: Simulation, machine: str, example: Example) -> None:
    """Ageing works in one place, and would leave most sectors and zones unknown."""
    end_s = simulation.time_s + _TOUR_S
    for command, arguments in itertools.chain([("enable", {})], example.duty()):
        call = simulation.finish(simulation.send(f"{machine}.{command}", arguments))
        if call.result != "done" or simulation.time_s > end_s:
            return


def worn(plant: Plant) -> Plant:
    """Return the demo's plant with its twins as worn as the history left them."""
    changes = {f"machines.{name}.twin": past["twin"] for name, past in _pasts(plant.machines)}
    return parse_plant(override(plant.document, changes, plant.source), plant.source)


def write_past(plant: Plant, folder: Path) -> None:
    """Put the history into a data folder that has no database yet. It ends now."""
    if (folder / database.FILE_NAME).exists():
        return
    pasts, now = list(_pasts(plant.machines)), wall_clock()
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


def _pasts(machines: Iterable[str]) -> list[tuple[str, Any]]:
    known = json.loads(FILE.read_text())
    return [(name, known[name]) for name in machines if name in known]


if __name__ == "__main__":
    made = json.loads(FILE.read_text()) if sys.argv[1:] else {}
    for example in sys.argv[1:] or examples():
        made |= make_history(example)
    lines = (f"{json.dumps(m)}:{json.dumps(p, separators=(',', ':'))}" for m, p in made.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
