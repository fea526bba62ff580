"""The drawings behind `--plot`."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hmi.cli.output import writing
from machines.machining_centre.positioning import Positioning
from machines.machining_centre.sizing import Sized
from machines.worm_axis import model
from machines.worm_axis.measurement import Analysis, Array
from runtime.cycle.tape import Cause
from runtime.errors import InputError
from runtime.records.replay import Replay

_FORMATS = (".png", ".svg", ".pdf")
_TELLING = ("position", "height", "lift_height", "speed", "following", "torque", "pressure", "skew")
_CLOSE_S = 0.6
_WAYS = (
    (1, "forward", "^", "#1f5f8b"),
    (-1, "backward", "v", "#b5541c"),
    (0, "not used", "x", "grey"),
)


def measurement(analysis: Analysis, title: str, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    for way, label, marker, colour in _WAYS:
        if (chosen := analysis.direction == way).any():
            x, y = analysis.travel_deg[chosen], analysis.error_deg[chosen]
            axes.plot(x, y, marker, color=colour, label=label)
    for flank, (*_, colour) in zip(analysis.flanks_deg, _WAYS, strict=False):
        axes.axhline(flank, color=colour, linewidth=1)
    if analysis.flanks_deg:
        headline = f"backlash {analysis.results['backlash_deg']:.4f}°"
        axes.set(
            xlabel="motor angle over ratio (°)",
            ylabel="output less that, from the first reading (°)",
        )
    else:
        headline = f"mean error {analysis.results['mean_error_deg']:.4f}°"
        axes.axhline(0, color="grey", linewidth=1)
        axes.set(xlabel="requested move (°)", ylabel="actual less requested (°)")
    axes.set_title(f"{title}: {headline}", parse_math=False)
    axes.grid(alpha=0.3)
    axes.legend()
    _save(figure, path)


def positioning(run: Positioning, title: str, path: Path) -> None:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes, table = figure.subplots(), run.table
    means = np.array([table.forward, table.backward])
    for row, (_, label, marker, colour) in enumerate(_WAYS[:2]):
        axes.plot(table.nominal, means[row], marker=marker, color=colour, label=label)
        if run.scatter is not None:
            band = means[row] - 2 * run.scatter[row], means[row] + 2 * run.scatter[row]
            axes.fill_between(table.nominal, *band, color=colour, alpha=0.2, linewidth=0)
    axes.set(xlabel=f"target ({table.unit})", ylabel=f"mean deviation ± 2s ({table.unit})")
    reversal = run.results[f"reversal_{table.unit}"]
    axes.set_title(f"{title}: reversal {reversal:.4f} {table.unit}", parse_math=False)
    axes.grid(alpha=0.3)
    axes.legend()
    _save(figure, path)


def feed_axis(sized: Sized, path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(sized.spans_mm, sized.allowed_rpm, label="allowed")
    left.axhline(sized.results["screw_speed_rpm"], color="black", linestyle="--", label="rapid")
    left.set(xlabel="span (mm)", ylabel="screw speed (rpm)", ylim=(0, None))
    for label, growth_mm in sized.growth_mm.items():
        right.plot(sized.hours, growth_mm, label=label)
    right.set(xlabel="time at full speed (h)", ylabel="growth (mm)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
        axes.legend()
    _save(figure, path)


def worm_pair(results: Mapping[str, float], path: Path) -> None:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    friction = math.radians(results["friction_angle_deg"])
    leads = np.linspace(0.5, 45, 200)
    for label, curve in (
        ("worm drives", model.efficiency),
        ("wheel drives", model.back_efficiency),
    ):
        left.plot(leads, [curve(math.radians(lead), friction) for lead in leads], label=label)
    left.axvspan(0, results["friction_angle_deg"], color="grey", alpha=0.2, label="self-locking")
    left.plot(results["lead_angle_deg"], results["efficiency"], "ko", label="this pair")
    left.set(xlabel="lead angle (°)", ylabel="efficiency", xlim=(0, 45), ylim=(0, 1))
    left.legend()
    closed = np.array([0, 0.1])
    right.plot(closed, closed * results["backlash_per_adjustment_deg_mm"])
    right.set(xlabel="centre distance closed (mm)", ylabel="backlash removed (°)")
    for axes in (left, right):
        axes.grid(alpha=0.3)
    _save(figure, path)


def over_time(time_s: Array, curves: Mapping[str, Array], path: Path) -> None:
    figure = Figure(figsize=(7, 2 * len(curves)), layout="constrained")
    for axes, (label, values) in zip(
        figure.subplots(len(curves), sharex=True), curves.items(), strict=True
    ):
        axes.plot(time_s, values)
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
    figure.axes[-1].set_xlabel("time (s)")
    _save(figure, path)


def screw_sweep(rows: Sequence[Mapping[str, float]], path: Path) -> None:
    figure = Figure(figsize=(12, 4), layout="constrained")
    labels = {
        "raise_torque_nm": "raise torque (Nm)",
        "efficiency": "efficiency",
        "von_mises_mpa": "von Mises (MPa)",
    }
    for axes, (key, label) in zip(figure.subplots(1, 3), labels.items(), strict=True):
        for pitch in sorted({row["pitch_mm"] for row in rows}):
            chosen = [row for row in rows if row["pitch_mm"] == pitch]
            diameters = [row["major_diameter_mm"] for row in chosen]
            axes.plot(diameters, [row[key] for row in chosen], ".-", label=f"pitch {pitch:g} mm")
        locking = [row for row in rows if row["self_locking"]]
        x, y = ([row[name] for row in locking] for name in ("major_diameter_mm", key))
        axes.plot(x, y, "ko", fillstyle="none", markersize=9, label="self-locking")
        axes.set(xlabel="major diameter (mm)", ylabel=label)
        axes.grid(alpha=0.3)
    figure.axes[-1].legend()
    _save(figure, path)


def telling_signals(found: Replay, cause: Cause) -> list[str]:
    """Choose the state, and of each sort of signal the liveliest one of the machine or its axis."""
    own = f"{cause.machine}.{cause.name}".rpartition(".")[0] + "."
    lively = sorted(
        (
            name
            for name, values in found.signals.items()
            if name.startswith(own) and len(set(values)) > 1
        ),
        key=lambda name: -len(set(found.signals[name])),
    )
    chosen = (next((name for name in lively if f".{sort}" in name), None) for sort in _TELLING)
    return [f"{cause.machine}.state", *filter(None, chosen)]


def trip(found: Replay, names: Sequence[str], title: str, path: Path) -> None:
    """Each signal is drawn twice: over the whole recording, and close round its cause."""
    figure = Figure(figsize=(12, 0.8 + 1.5 * len(names)), layout="constrained")
    rows = figure.subplots(len(names), 2, sharex="col", squeeze=False, width_ratios=(2, 1))
    times_s = np.array(found.times_s)
    for (whole, close), name in zip(rows, names, strict=True):
        given = found.signals.get(name, [None] * len(times_s))
        text = any(isinstance(value, str) for value in given)
        values = np.array(
            [str(v)[:24].replace("$", "") for v in given] if text else given, str if text else float
        )
        for axes, shown in ((whole, slice(None)), (close, abs(times_s) <= _CLOSE_S)):
            axes.plot(times_s[shown], values[shown], drawstyle="steps-post", linewidth=1)
            axes.axvline(0, color=_WAYS[1][3], linewidth=1)
            axes.grid(alpha=0.3)
        whole.set_title(name, loc="left", fontsize=10, parse_math=False)
    for axes in rows[-1]:
        axes.set_xlabel("time from the cause (s)")
    figure.suptitle(title, parse_math=False)
    _save(figure, path)


def _save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--plot is {path}. End its name in one of: {', '.join(_FORMATS)}.")
    with writing(path):
        figure.savefig(path, dpi=130)
