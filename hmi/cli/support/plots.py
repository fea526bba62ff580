"""The drawings behind `--plot`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hmi.charts import Chart
from hmi.cli.support.options import writing
from hmi.console import NOT_AVAILABLE
from machines.machining_centre.positioning import Positioning
from machines.worm_axis.measurement import Analysis
from runtime.base.errors import InputError
from runtime.records.replay import Replay

_FORMATS = (".png", ".svg", ".pdf")
_STYLES = {"solid": "-", "dashed": "k--", "points": "ko"}
_CLOSE_S = 0.6
_WAYS = (
    (1, "forward", "^", "#1f5f8b"),
    (-1, "backward", "v", "#b5541c"),
    (0, "not used", "x", "grey"),
)


def measurement(analysis: Analysis, title: str, path: Path) -> None:
    figure, axes = _single_plot()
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
    axes.legend()
    _save(figure, path)


def positioning(run: Positioning, title: str, path: Path) -> None:
    (figure, axes), table = _single_plot(), run.table
    means = np.array([table.forward, table.backward])
    for row, (_, label, marker, colour) in enumerate(_WAYS[:2]):
        axes.plot(table.nominal, means[row], marker=marker, color=colour, label=label)
        if run.scatter is not None:
            band = means[row] - 2 * run.scatter[row], means[row] + 2 * run.scatter[row]
            axes.fill_between(table.nominal, *band, color=colour, alpha=0.2, linewidth=0)
    axes.set(xlabel=f"target ({table.unit})", ylabel=f"mean deviation ± 2s ({table.unit})")
    reversal = run.results[f"reversal_{table.unit}"]
    axes.set_title(f"{title}: reversal {reversal:.4f} {table.unit}", parse_math=False)
    axes.legend()
    _save(figure, path)


def charts(drawn: Sequence[Chart], path: Path) -> None:
    figure = Figure(figsize=(7, 3 * len(drawn)), layout="constrained")
    for (axes,), chart in zip(figure.subplots(len(drawn), squeeze=False), drawn, strict=True):
        for line in chart.lines:
            axes.plot(line.x, line.y, _STYLES[line.style], fillstyle="none", label=line.label)
        axes.set(xlabel=chart.x_label, ylabel=chart.y_label)
        axes.grid(alpha=0.3)
        if len(chart.lines) > 1:
            axes.legend()
    _save(figure, path)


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
            if all(value is None for value in given):  # an empty scale would be centred on 0
                why = NOT_AVAILABLE if name in found.not_available else "no value"
                axes.set_yticks([])
                axes.text(0.5, 0.5, why, ha="center", va="center", transform=axes.transAxes)
        whole.set_title(name, loc="left", fontsize=10, parse_math=False)
    for axes in rows[-1]:
        axes.set_xlabel("time from the cause (s)")
    figure.suptitle(title, parse_math=False)
    _save(figure, path)


def _single_plot() -> tuple[Figure, Axes]:
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.grid(alpha=0.3)
    return figure, axes


def _save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--plot is {path}. End its name in one of: {', '.join(_FORMATS)}.")
    with writing(path):
        figure.savefig(path, dpi=130)
