"""Holding a plant's devices against their vendors' files, or against what a scan has found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from runtime.commissioning.scan import Scanner
from runtime.errors import InputError
from runtime.fieldbus.fitness import assess
from runtime.fieldbus.node import Node
from runtime.machine.plant import Plant


@dataclass(frozen=True)
class Verdict:
    bus: str
    node: int
    lacks: list[str]
    left_to_start: list[str] = field(default_factory=list)


def by_files(plant: Plant) -> dict[str, Verdict]:
    """Judge each device that names a file, by its machine and its key."""
    verdicts = {}
    for key, bus, node in _nodes(plant):
        if file := node.settings.description():
            try:
                fit = assess(node, file.item)
            except InputError as error:
                raise InputError(f"{plant.source}: machines.{key}.eds_file: {error}") from None
            verdicts[key] = Verdict(bus, node.node_id, fit.lacks, fit.left_to_start)
    return verdicts


def by_scan(plant: Plant, scanners: Mapping[str, Scanner]) -> dict[str, Verdict]:
    """Judge each device by what it has answered."""
    verdicts = {}
    for key, bus, node in _nodes(plant):
        if lookup := scanners[bus].lookup(node.node_id):
            lacks = assess(node, lookup).lacks
            if scanners[bus].fell_silent(node.node_id):
                lacks = ["stopped answering"]
        else:
            lacks = ["does not answer"]
        verdicts[key] = Verdict(bus, node.node_id, lacks)
    return verdicts


def _nodes(plant: Plant) -> Iterator[tuple[str, str, Node]]:
    masters = plant.build()[0]
    for machine, settings in plant.machines.items():
        for key, bus, device in settings.devices():
            for node in masters[bus].nodes:
                if node.node_id == device.node:
                    yield f"{machine}.{key}", bus, node
