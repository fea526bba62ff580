"""The table of public devices: what `mekik init worm_axis --eds` makes of each one's file."""

from collections.abc import Iterator
from pathlib import Path

from runtime.base.files import MAX_TOML_BYTES, read_text
from runtime.base.settings import Attachment
from runtime.commissioning.comparison import by_files
from runtime.commissioning.draft import DATA_SHEET
from runtime.commissioning.fitting import fit
from runtime.fieldbus import objects
from runtime.fieldbus.eds import DeviceFile
from runtime.machine.kinds import find_example
from runtime.machine.plant import read_plant
from tools.manual.markdown import table

_OF_EVERY_DEVICE = ("counts_per_turn", "rated_torque_nm", "max_speed_rpm", "step_deg", "latency_ms")


def public_devices(folder: Path) -> str:
    headings = ["File", "As", "Mode", "Waivers", "Off", "Further keys from the data sheet"]
    return table(headings, sorted(_rows(folder), key=lambda row: row[1]))


def sort_of(file: Attachment) -> str:
    has = DeviceFile(file, node_id=1).item
    if has(objects.CONTROLWORD) and has(objects.ACTUAL_POSITION):
        return "drive"
    return "io" if has(objects.DIGITAL_INPUTS[0]) else "encoder"


def _rows(folder: Path) -> Iterator[list[str]]:
    example = read_plant(find_example("worm_axis").plant)
    for path in sorted(p for p in folder.iterdir() if p.suffix in (".eds", ".dcf")):
        file = Attachment(path=path.name, text=read_text(path, MAX_TOML_BYTES))
        draft, _ = fit(example, {(sort := sort_of(file)): file})
        (verdict,) = by_files(draft.plant).values()
        marked = (key for key, change in draft.changes.items() if DATA_SHEET in change.note)
        keys = [name for key in marked if (name := key.split(".")[-1]) not in _OF_EVERY_DEVICE]
        yield [
            path.name,
            f"{sort}: refused" if verdict.lacks else sort,
            _code([draft.get("drive.mode")] if sort == "drive" else []),
            _code(verdict.waivers),
            ", ".join(verdict.features_off),
            _code(keys),
        ]


def _code(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)
