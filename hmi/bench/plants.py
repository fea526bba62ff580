"""What the benchmarks run: worm axes in dual loop, each on a bus of its own."""

from runtime.machine.kinds import find_example
from runtime.machine.plant import Plant, parse_plant, read_plant

EXAMPLE = "worm_axis"


def axes(count: int, cycle_ms: int = 4) -> Plant:
    """The machines are `worm1` and on, and their buses `can1` and on."""
    document = read_plant(find_example(EXAMPLE).plant)
    (bus,), (machine,) = document["buses"].values(), document["machines"].values()
    numbers = range(1, count + 1)
    tables = {
        "cycle_ms": cycle_ms,
        "buses": {f"can{n}": bus | {"channel": f"can{n}"} for n in numbers},
        "machines": {f"worm{n}": machine | {"bus": f"can{n}"} for n in numbers},
    }
    return parse_plant(document | tables, "the benchmark")
