"""Puts several examples into one plant, each on buses of its own."""

from collections.abc import Sequence
from typing import Any

from runtime.machine.kinds import Example, find_example, kind_names, load_kind
from runtime.machine.network import LOOPBACK
from runtime.machine.plant import Plant, override, parse_plant, read_plant
from runtime.twin.world import twin_type


def combine(names: Sequence[str]) -> tuple[Plant, dict[str, Example]]:
    """Return the plant of the named examples, or of all, and each machine's example."""
    combined: dict[str, Any] = {
        "buses": {},
        "machines": {},
        "panel": {"local_addresses": [LOOPBACK]},
    }
    duties: dict[str, Example] = {}
    for name in dict.fromkeys(names or _with_twins()):
        example = find_example(name)
        document = override(read_plant(example.plant), example.demo, name)
        for key in ("opcua", "panel"):  # the demo has no log-in, so it must stay on loopback
            document.pop(key, None)
        for bus, table in document.pop("buses").items():
            combined["buses"][f"{name}_{bus}"] = table | {"channel": f"{name}_{bus}"}
        for machine, table in document.pop("machines").items():
            free = f"{machine}_{len(duties) + 1}" if machine in duties else machine
            combined["machines"][free] = _with_buses_renamed(table, f"{name}_")
            duties[free] = example
        combined = document | combined
    return parse_plant(combined, "the demo"), duties


def _with_twins() -> list[str]:
    """mekik's own come first, and so keep their machines' names beside a copy of them."""
    kinds = [load_kind(kind) for kind in kind_names() if twin_type(kind)]
    kinds.sort(key=lambda kind: not kind.settings.__module__.startswith("machines."))
    return [name for kind in kinds for name in kind.examples]


def _with_buses_renamed(value: Any, prefix: str) -> Any:
    if not isinstance(value, dict):
        return value
    return {
        key: prefix + inner if key == "bus" else _with_buses_renamed(inner, prefix)
        for key, inner in value.items()
    }
