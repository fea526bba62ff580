"""Fitting an example's plant file to the devices of some EDS or DCF files."""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from runtime.base.errors import InputError, suggest
from runtime.base.settings import Attachment
from runtime.commissioning.draft import DATA_SHEET, Draft
from runtime.commissioning.remedies import remedies
from runtime.devices.settings import DriveSettings, EncoderSettings, IoSettings, ModeName
from runtime.fieldbus import modes, objects, units
from runtime.fieldbus.dialogue import Lack
from runtime.fieldbus.eds import DeviceFile
from runtime.fieldbus.objects import Entry

_SORTS = {"drive": DriveSettings, "encoder": EncoderSettings, "io": IoSettings}
_NOT_IN_A_FILE = {
    "counts_per_turn": "the drive's position units in a turn of the motor",
    "rated_torque_nm": "of the motor",
    "max_speed_rpm": "of the motor",
    "step_deg": "its reading moves by this",
    "count_mm": "the length of a count",
    "latency_ms": "how old its reading is at SYNC",
}
_OFFSETS = [Entry(index, 0, "i", "offset") for index in (0x60B0, 0x60B1, 0x60B2)]
_MOST_REMEDIES = 20


def fit(
    document: dict[str, Any], files: Mapping[str, Attachment]
) -> tuple[Draft, dict[str, list[str]]]:
    """Return the draft, and by each fitted device's key what it lacks even so.

    `files` is by a sort of device, which stands for all of that sort, or by a device's key.
    """
    draft = Draft(document, next(iter(document["machines"])))
    assigned = _assign(draft, files)
    draft = _address(draft, assigned)
    for key, file in assigned.items():
        draft = draft.set(f"{key}.eds_file", file.model_dump(), "")
    for file in dict.fromkeys(assigned.values()):
        draft = _fit_alike(draft, [key for key in assigned if assigned[key] == file], file)
    return draft, {key: [lack.text for lack in draft.lacks(key)] for key in assigned}


def _assign(draft: Draft, files: Mapping[str, Attachment]) -> dict[str, Attachment]:
    devices = {key: device for key, _, device in draft.plant.machines[draft.machine].devices()}
    by_name = {key: [key] for key in devices}
    for name, sort in _SORTS.items():
        if keys := [key for key, device in devices.items() if isinstance(device, sort)]:
            by_name[name] = keys
    assigned: dict[str, Attachment] = {}
    for name in sorted(files, key=lambda name: name not in _SORTS):
        if name not in by_name:
            raise InputError(
                f'--eds names "{name}", which this example lacks. {suggest(name, by_name)}'
            )
        assigned |= dict.fromkeys(by_name[name], files[name])
    return assigned


def _address(draft: Draft, assigned: Mapping[str, Attachment]) -> Draft:
    """Take a DCF's node id and bit rate, and move a device that is in the way."""
    machine, buses = draft.plant.machines[draft.machine], draft.plant.buses
    places = {key: (bus, device.node) for key, bus, device in machine.devices()}
    rates: dict[str, list[int]] = {}
    for key, attachment in assigned.items():
        file, (bus, node) = DeviceFile(attachment, 1), places[key]
        if own := [file.bitrate] if file.bitrate else file.bitrates:
            rates[bus] = [rate for rate in rates.get(bus, own) if rate in own]
        shared = [*assigned.values()].count(attachment) > 1
        if file.node_id and file.node_id != node and not shared:
            if file.node_id == buses[bus].master_node:
                draft = draft.set_whole(
                    f"buses.{bus}.master_node", node, "a device has the usual one"
                )
            for other in [other for other in places if places[other] == (bus, file.node_id)]:
                places[other], draft = (bus, node), draft.set(f"{other}.node", node, "")
            places[key], draft = (
                (bus, file.node_id),
                draft.set(f"{key}.node", file.node_id, "by its file"),
            )
    for bus, possible in rates.items():
        if possible and buses[bus].bitrate not in possible:
            draft = draft.set_whole(f"buses.{bus}.bitrate", possible[0], "by its devices' files")
    return draft.with_room()


def _fit_alike(draft: Draft, keys: list[str], attachment: Attachment) -> Draft:
    """Devices of one file get one mode, which the two drives of a pair must have."""
    file, trials = DeviceFile(attachment, 1), []
    for trial in _with_each_mode(draft, keys, file):
        for key in keys:
            trial = _mend(trial, key)
        trials.append((sum(len(trial.lacks(key)) for key in keys), trial))
        if not trials[-1][0]:
            break
    _, draft = min(trials, key=lambda counted: counted[0])
    for key in keys:
        draft = _mark_unknowns(draft, key, file)
    return draft


def _with_each_mode(draft: Draft, keys: list[str], file: DeviceFile) -> Iterator[Draft]:
    """The best comes first. If there is none that the plant can have, the draft stays as it is."""
    example = Draft(draft.document, draft.machine)
    drives = {k: table for k in keys if isinstance(table := example.device(k), DriveSettings)}
    told = modes.names_in(file.value(objects.SUPPORTED_MODES) or 0)
    note = "the best that it has" if told else f"{DATA_SHEET}: its file does not tell its modes"
    tried = False
    for mode in [mode for mode in modes.MODES if mode in told] or _likely_modes(file):
        if drives and all(mode in table.modes for table in drives.values()):
            trial = draft
            for key in drives:
                trial = trial.set(f"{key}.mode", mode, note)
            with contextlib.suppress(InputError):
                yield trial.with_room()
                tried = True
    if not tried:
        yield draft.with_room()


def _likely_modes(file: DeviceFile) -> list[ModeName]:
    """Go by its entries. Only offsets, or the mode that it starts in, hint at the cyclic modes."""
    cyclic: list[ModeName] = ["csp", "csv"]
    hinted = file.value(objects.MODE) in [modes.MODES[name].number for name in cyclic]
    hinted = hinted or any(map(file.item, _OFFSETS))
    possible = [name for name, mode in modes.MODES.items() if mode.can_run_on(file.item)]
    return sorted(possible, key=lambda name: name in cyclic and not hinted)


def _mend(draft: Draft, key: str) -> Draft:
    for _ in range(_MOST_REMEDIES):
        lacks = draft.lacks(key)
        tries = ((lack, one) for lack in lacks for one in remedies(draft, key, lack))
        if not (better := next(filter(None, (_if_it_helps(*one, key) for one in tries)), None)):
            break
        draft = better
    return draft


def _if_it_helps(lack: Lack, draft: Draft, key: str) -> Draft | None:
    try:
        left = (draft := draft.with_room()).lacks(key)
    except InputError:
        return None
    if lack.key == "counts_per_turn":
        return None if any(other.key == lack.key for other in left) else draft
    return None if lack in left else draft


def _mark_unknowns(draft: Draft, key: str, file: DeviceFile) -> Draft:
    """The example's figures stay, as placeholders, unless the file has the device's own."""
    device, rated = draft.device(key), file.item(objects.RATED_TORQUE)
    for name, note in _NOT_IN_A_FILE.items():
        if hasattr(device, name) and not draft.changed(f"{key}.{name}"):
            draft = draft.set(f"{key}.{name}", getattr(device, name), f"{DATA_SHEET}: {note}")
    if hasattr(device, "rated_torque_nm") and rated and rated.configured and rated.value:
        rated_nm = rated.value * units.rated_torque_unit_nm(file.identity(objects.VENDOR))
        if rated_nm > device.rated_torque_nm:  # a smaller motor is for its user to judge
            draft = draft.set(f"{key}.rated_torque_nm", round(rated_nm, 6), "by its file")
    return draft
