"""`mekik status --wear`: the parts, those with the least time left first."""

from hmi.cli.output import print_table
from hmi.service.wear import Part
from runtime.records.remaining_life import DAY_S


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
