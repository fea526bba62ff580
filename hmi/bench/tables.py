"""The benchmarks' figures beside their targets, for a person."""

from collections.abc import Iterator

from hmi.bench.cost import FEW, MANY
from hmi.bench.memory import WARM_UP_S, Soak
from hmi.bench.report import LONGEST_CYCLE_MS, Report
from hmi.bench.station import AXES
from hmi.console import print_table, say

_HEADINGS = ["", "measured", "target", "", "from"]
_CONTROL_MB = 100

Row = list[str]


def print_report(report: Report) -> None:
    print_table("Speed, on simulated devices", _HEADINGS, _rows(report))
    rows = [
        [
            f"{name} at {one.cycle_ms} ms",
            *(f"{n:,.0f}" for n in (its.p99_us, its.worst_us, its.missed_cycles, its.cycles)),
        ]
        for one in report.lateness
        for name, its in (("mekik", one.mekik), ("cyclictest", one.cyclictest))
        if its
    ]
    print_table("Lateness", ["", "99 % within, µs", "worst, µs", "missed", "cycles"], rows)
    for note in dict.fromkeys(one.note for one in report.lateness if one.note):
        say(note)
    worst_ms = max(one.set_points_worst_us for one in report.lateness) / 1000
    verdict = f"It holds no cycle of up to {LONGEST_CYCLE_MS} ms"
    if report.shortest_cycle_ms:
        verdict = f"It holds a cycle of {report.shortest_cycle_ms} ms or longer"
    say(
        f"With {AXES} axes, this computer had its set-points out {worst_ms:.2f} ms after the tick "
        f"at worst.\n{verdict}, as far as this run shows."
    )


def print_soak(soak: Soak) -> None:
    growth = soak.control_growth_per_million_cycles_mb
    cycles = f"{soak.cycles:,} cycles" if soak.cycles else ""
    service = f"{soak.service_mb:.0f} MB"
    rows = [
        _row("control process, MB", soak.control_mb, _CONTROL_MB, ""),
        _row("its growth, MB in a million cycles", growth, 2, cycles),
        _row("service process's growth, MB", soak.service_growth_mb, 2, service),
    ]
    title = f"Memory over {soak.duration_s / 60:g} minutes, on simulated devices"
    print_table(title, _HEADINGS, rows)
    if growth is None:
        say(f"Growth needs a soak of at least {2 * WARM_UP_S / 60:g} minutes.")


def _rows(report: Report) -> Iterator[Row]:
    cost, stop = report.cost, report.stop
    for one in report.lateness:
        yield _row(f"lateness_ratio at {one.cycle_ms} ms", one.ratio, 1.5, "below")
    canopen = f"{cost.one_axis_us:.1f} µs; canopen's two PDOs take {cost.canopen_us:.1f}"
    yield _row("axis_cost_ratio", report.axis_cost_ratio, 2, canopen)
    among = f"{cost.among_60_us:.1f} µs among {MANY}, and {cost.among_6_us:.1f} among {FEW}"
    yield _row("scaling_ratio", report.scaling_ratio, 1.15, among)
    speed = report.simulation_speed_ratio
    yield ["simulate, times real time", f"{speed:.3g}", "at least 30", _verdict(speed >= 30), ""]
    stops = f"{stop.p99_ms:.1f} ms; an empty call takes {stop.empty_call_p99_ms:.1f}"
    yield _row("Stop, over an empty call and 3 cycles", stop.ratio, 1, stops)
    service = f"the service process has {report.service_mb:.0f}"
    yield _row("control process, MB", report.control_mb, _CONTROL_MB, service)
    if report.demo_start_s:
        yield _row("the demo's start, s", report.demo_start_s, 6, "")


def _row(name: str, value: float | None, most: float, source: str) -> Row:
    if value is None:
        return [name, "-", f"at most {most:g}", "", ""]
    return [name, f"{value:.3g}", f"at most {most:g}", _verdict(value <= most), source]


def _verdict(met: bool) -> str:
    return "ok" if met else "MISSED"
