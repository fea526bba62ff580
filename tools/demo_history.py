"""Ages the examples, and stores the past that the demo opens with. `make history` runs this.

Given the names of examples, it ages only those and keeps the rest.
"""

import contextlib
import itertools
import json
import sys
from typing import Any

from hmi.demo.history import DAYS, FILE
from hmi.demo.plant import combine
from runtime.machine.kinds import Example, examples
from runtime.twin.ageing import History
from runtime.twin.simulation import Simulation

_DAYS_A_STEP = 112
_TOUR_S = 400


def make_history(example: str) -> dict[str, Any]:
    """Age an example, and return its machine's worn truth, learned values and readings."""
    plant, duties = combine([example])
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


if __name__ == "__main__":
    made = json.loads(FILE.read_text()) if sys.argv[1:] else {}
    for example in sys.argv[1:] or examples():
        made |= make_history(example)
    lines = (f"{json.dumps(m)}:{json.dumps(p, separators=(',', ':'))}" for m, p in made.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
