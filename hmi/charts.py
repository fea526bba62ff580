"""Curves as plain data. The command line draws them with matplotlib, and the panel by itself."""

from collections.abc import Iterable, Mapping
from typing import Literal

import msgspec

from runtime.cycle.trace import Cause
from runtime.records.replay import Replay

Style = Literal["solid", "dashed", "points"]

_PLOTTED = ("position", "height", "lift_height", "speed", "following", "torque", "pressure", "skew")


class Line(msgspec.Struct):
    label: str
    x: list[float]
    y: list[float]
    style: Style


class Chart(msgspec.Struct):
    x_label: str
    y_label: str
    lines: list[Line]


def line(label: str, x: Iterable[float], y: Iterable[float], style: Style = "solid") -> Line:
    return Line(label, [*map(float, x)], [*map(float, y)], style)


def over_time(time_s: Iterable[float], curves: Mapping[str, Iterable[float]]) -> list[Chart]:
    return [Chart("time (s)", label, [line("", time_s, y)]) for label, y in curves.items()]


def signals_to_plot(found: Replay, cause: Cause) -> list[str]:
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
    chosen = (next((name for name in lively if f".{sort}" in name), None) for sort in _PLOTTED)
    return [f"{cause.machine}.state", *filter(None, chosen)]
