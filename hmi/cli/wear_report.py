"""`mekik status --wear`: the parts, those with the least time left first."""

import math
from collections.abc import Mapping
from typing import Any

from hmi.cli.output import print_table
from runtime.records.outlook import DAY_S

Part = dict[str, Any]


def ranked(parts: Mapping[str, Part]) -> list[Part]:
    """Those without a forecast come last, the most worn first."""

    def urgency(part: Part) -> tuple[float, float]:
        left_s = part["time_left_s"]
        return math.inf if left_s is None else left_s, -(part["used_percent"] or 0)

    return sorted(({"part": name, **part} for name, part in parts.items()), key=urgency)


def print_wear(parts: list[Part], *, simulated: bool) -> None:
    headings = ["part", "value", "used", "a day", "time left", "90 % interval", "change"]
    print_table("Wear" + " (simulated)" * simulated, headings, map(_row, parts))


def _row(part: Part) -> list[object]:
    value, used, drift = part["value"], part["used_percent"], part["drift_percent_d"]
    given = part["forecast"] == "given"
    low, left, high = (_time(part[f"time_left{end}_s"] or 0) for end in ("_low", "", "_high"))
    return [
        part["part"],
        f"{value:.4g}" if isinstance(value, float) else value,
        None if used is None else f"{round(used)} %",
        None if drift is None else f"{drift:.2g} %",
        left if given else str(part["forecast"]).replace("_", " "),
        f"{low} to {high}" if given else "",
        "" if part["change"] == "none" else part["change"],
    ]


def _time(seconds: float) -> str:
    days = seconds / DAY_S
    return f"{days:.0f} d" if days < 1000 else f"{days / 365.25:.1f} y"
