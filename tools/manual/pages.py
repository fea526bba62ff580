"""Which pages are generated, and the generated blocks in the others."""

import re
from functools import partial
from pathlib import Path

from machines.machining_centre import moves
from machines.scissor_lift import flow
from machines.screw_platform.trip import TRIP
from machines.shuttle.changeover import CHANGEOVER
from runtime.base.statechart import diagram
from runtime.fieldbus.node import BRING_UP
from runtime.machine.states import LIFECYCLE
from runtime.motion import homing, power
from tools.manual import command_line, declared, python_names
from tools.manual.public_devices import public_devices

_BLOCK = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)
_CHARTS = {
    "machine": LIFECYCLE,
    "device": BRING_UP,
    "power": power.SEQUENCE,
    "homing": homing.SEQUENCE,
    "changeover": CHANGEOVER,
    "trip": TRIP,
    "scissor_move": flow.MOVE,
    "mill_move": moves.MOVE,
}
_LANGUAGES = {".py": "python", ".toml": "toml"}


def pages(root: Path, device_files: Path | None = None) -> dict[Path, str]:
    """Return the text that each page of the manual should have.

    Without a folder of `device_files`, the table of public devices stays as it is.
    """
    docs = root / "docs"
    reference = {
        "commands": command_line.reference(),
        "plant-file": declared.plant_file(),
        "every-machine": declared.every_machine(),
        "python": python_names.reference(),
        **{kind.replace("_", "-"): declared.of_kind(kind) for kind in declared.KINDS},
    }
    refill = partial(_refill, root, device_files)
    written = {path: _BLOCK.sub(refill, path.read_text()) for path in docs.rglob("*.md")}
    return written | {docs / f"reference/{name}.md": text for name, text in reference.items()}


def _refill(root: Path, device_files: Path | None, found: re.Match[str]) -> str:
    start, name, end = found.groups()
    if name != "public_devices":
        return f"{start}{_block(root, name)}\n{end}"
    return f"{start}{public_devices(device_files)}\n{end}" if device_files else found[0]


def _block(root: Path, name: str) -> str:
    """A block is a state diagram, a table of alarms, or a file of the repository."""
    if name in _CHARTS:
        return f"```mermaid\n{diagram(_CHARTS[name])}\n```"
    if name.endswith("_alarms"):
        return declared.common_alarms(of_axes=name == "axis_alarms")
    return f"```{_LANGUAGES[Path(name).suffix]}\n{(root / name).read_text()}```"
