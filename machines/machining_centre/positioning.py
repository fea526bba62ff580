"""Analysing a bidirectional positioning run, in the manner of ISO 230-2."""

from dataclasses import dataclass

import numpy as np

from machines.machining_centre.heat import Array
from runtime import Columns, InputError
from runtime.motion import PitchTable

_READINGS = (
    ("target_mm", "actual_mm"),
    ("target_mm", "deviation_um"),
    ("target_deg", "actual_deg"),
)
FORMS = (*((target, "direction", reading) for target, reading in _READINGS), *_READINGS)
_WILDEST = 10.0  # millimetres or degrees from the usual deviation
_NAMES = {1: "forwards", -1: "backwards"}


@dataclass(frozen=True)
class Positioning:
    results: dict[str, float | int | None]
    table: PitchTable
    """The mean deviations."""
    scatter: Array | None
    """Their standard deviations: a row forwards, a row backwards."""


def analyse_run(columns: Columns) -> Positioning:
    """With x̄ and s for each target and direction:

    accuracy = max(x̄ + 2s) − min(x̄ − 2s), reversal = max |x̄↑ − x̄↓|,
    repeatability = max(2s↑ + 2s↓ + |x̄↑ − x̄↓|, 4s↑, 4s↓)
    """
    unit, targets, deviations = _deviations(columns)
    ways = np.array(columns.values.get("direction") or _directions(targets))
    places = np.unique(targets)
    if not 2 <= len(places) <= PitchTable.MAX_ROWS:
        raise InputError(
            f"{columns.source}: has {len(places)} targets. Give 2 to {PitchTable.MAX_ROWS}."
        )
    groups = [[deviations[(targets == at) & (ways == way)] for at in places] for way in _NAMES]
    for name, group in zip(_NAMES.values(), groups, strict=True):
        for at, readings in zip(places, group, strict=True):
            if not len(readings):
                raise InputError(
                    f"{columns.source}: row {columns.rows[int(np.argmax(targets == at))]}: the "
                    f"target {at:g} is never reached {name}. Add that reading, or remove it."
                )
    means = np.array([[readings.mean() for readings in group] for group in groups])
    runs, reversal = (
        min(len(readings) for group in groups for readings in group),
        means[0] - means[1],
    )
    scatter = accuracy = repeatability = None
    if runs > 1:
        scatter = np.array([[readings.std(ddof=1) for readings in group] for group in groups])
        accuracy = float((means + 2 * scatter).max() - (means - 2 * scatter).min())
        both_ways = 2 * scatter.sum(axis=0) + abs(reversal)
        repeatability = float(max(both_ways.max(), 4 * scatter.max()))
    results: dict[str, float | int | None] = {
        "targets": len(places),
        "runs": runs,
        f"accuracy_{unit}": accuracy,
        f"repeatability_{unit}": repeatability,
        f"one_way_repeatability_{unit}": None if scatter is None else float(4 * scatter.max()),
        f"reversal_{unit}": float(abs(reversal).max()),
        f"mean_reversal_{unit}": float(reversal.mean()),
        f"systematic_error_{unit}": float(np.ptp(means)),
        f"mean_error_range_{unit}": float(np.ptp(means.mean(axis=0))),
    }
    lines = tuple(range(1, len(places) + 1))
    forward, backward = map(tuple, means.tolist())
    table = PitchTable(columns.source, unit, lines, tuple(places.tolist()), forward, backward)
    return Positioning(results, table, scatter)


def _deviations(columns: Columns) -> tuple[str, Array, Array]:
    target_key, *_, reading_key = columns.values
    unit = target_key.removeprefix("target_")
    targets, readings = (np.array(columns.values[key]) for key in (target_key, reading_key))
    if not len(targets):
        raise InputError(
            f"{columns.source}: has no readings. Add a row for each, below the header."
        )
    deviations = readings / 1000 if reading_key == "deviation_um" else readings - targets
    if unit == "deg":
        deviations = (deviations + 180) % 360 - 180
    if (off := abs(deviations - np.median(deviations))).max() > _WILDEST:
        raise InputError(
            f"{columns.source}: row {columns.rows[int(off.argmax())]} is {off.max():.4g} {unit} "
            "further from its target than the others. Check it, and the columns' units."
        )
    return unit, targets.round(6), deviations  # a table cannot tell closer targets apart


def _directions(targets: Array) -> list[float]:
    """Go by the order of the rows. A target that comes twice was overrun, and met coming back."""
    steps = np.sign(np.diff(targets)).tolist()
    ways = [steps[0] or 1.0 if steps else 1.0]
    for step in steps:
        ways.append(step or -ways[-1])
    return ways
