"""Holding a plant's devices against their vendors' files, or against what a scan has found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from runtime.commissioning.scan import Scanner
from runtime.devices.drive import Drive
from runtime.fieldbus.master import Master
from runtime.fieldbus.node import Node
from runtime.fieldbus.set_up import SetUp
from runtime.machine.plant import Plant


@dataclass(frozen=True)
class Verdict:
    bus: str
    node: int
    lacks: list[str]
    left_to_start: list[str] = field(default_factory=list)
    waivers: list[str] = field(default_factory=list)
    features_off: list[str] = field(default_factory=list)


def by_files(plant: Plant) -> dict[str, Verdict]:
    """Judge each device that names a file, by its machine and its key."""
    return {
        key: _judge(master, node, node.on_paper())
        for key, master, node in nodes_of(plant)
        if node.device.settings.eds_file
    }


def by_scan(plant: Plant, scanners: Mapping[str, Scanner]) -> dict[str, Verdict]:
    """Judge each device by what it has answered."""
    verdicts = {}
    for key, master, node in nodes_of(plant):
        scanner = scanners[master.name]
        verdicts[key] = Verdict(master.name, node.node_id, ["does not answer"])
        if lookup := scanner.lookup(node.node_id):
            verdicts[key] = _judge(master, node, node.on_paper(lookup))
            if scanner.fell_silent(node.node_id):
                verdicts[key] = Verdict(master.name, node.node_id, ["stopped answering"])
    return verdicts


def nodes_of(plant: Plant) -> Iterator[tuple[str, Master, Node[Any]]]:
    masters = plant.build()[0]
    for machine, settings in plant.machines.items():
        for key, bus, device in settings.devices():
            for node in masters[bus].nodes:
                if node.node_id == device.node:
                    yield f"{machine}.{key}", masters[bus], node


def _judge(master: Master, node: Node[Any], set_up: SetUp) -> Verdict:
    lacks = [lack.text for lack in set_up.lacks]
    lacks += filter(None, [master.clash(node.node_id, set_up)])
    device, off = node.device, []
    if isinstance(device, Drive) and not lacks:
        node.adopt(set_up.findings)
        off = device.features_off
    waivers = device.settings.waivers()
    return Verdict(master.name, node.node_id, lacks, [*set_up.unknown], waivers, off)
