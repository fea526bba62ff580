"""The benchmarks run, and measure what they say. No figure is held to a target here."""

import logging
import shutil
import signal

import msgspec
import pytest

from hmi.bench import report, tables
from hmi.bench.memory import Soak, measure_soak
from hmi.bench.report import Report
from hmi.bench.starting import measure_start
from hmi.bench.station import loaded_station
from tests.support.cli import mekik
from tests.support.rig import accept


def lighter_station(cycle_ms):
    """At 1 ms its three axes would take a whole core, at real-time priority, from other tests."""
    return loaded_station(10 if cycle_ms == 1 else cycle_ms)


@pytest.fixture
def bench():
    """Runs the command in this process, and takes back what it sets for the whole process."""

    def run(*flags):
        ran = mekik("bench", *flags, "--json")
        assert ran.status == 0, ran.err
        return ran.json

    handler = signal.getsignal(signal.SIGTERM)
    yield run
    signal.signal(signal.SIGTERM, handler)
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("shortened", [True, *accept(False)])
def test_the_quick_benchmark_gives_each_figure(bench, shortened, monkeypatch, capsys):
    if not shutil.which("cyclictest"):
        pytest.skip("cyclictest (rt-tests) is not on the PATH")
    if shortened:
        monkeypatch.setattr(report, "loaded_station", lighter_station)
        monkeypatch.setattr(report, "ROUNDS", 1)
        monkeypatch.setattr(
            report, "QUICK", report.QUICK._replace(cost_cycles=50, moves=1, stops=9)
        )
    found = bench("--quick")
    assert min(found[f"{name}_ratio"] for name in ("axis_cost", "scaling")) > 0
    assert [one["cycle_ms"] for one in found["lateness"]] == [4, 10 if shortened else 1]
    for one in found["lateness"]:  # under a test run's load, it may give up its priority at 1 ms
        assert (one["mekik"]["cycles"] > 0, one["ratio"] is None) == (True, bool(one["note"]))
    assert (found["lateness_ratio"] is None) == any(one["note"] for one in found["lateness"])
    assert min(found["stop"]["count"], found["simulation_speed_ratio"], found["control_mb"]) > 0
    tables.print_report(msgspec.convert(found, Report))
    assert "as far as this run shows" in capsys.readouterr().out


def test_a_short_soak_gives_memory_but_no_growth(bench, monkeypatch, capsys):
    monkeypatch.setattr(report, "loaded_station", lighter_station)
    monkeypatch.setattr(report, "measure_soak", lambda station, s: measure_soak(station, s / 10))
    found = bench("--soak-minutes", "0.1")
    assert min(found["control_mb"], found["service_mb"]) > 0
    tables.print_soak(msgspec.convert(found, Soak))
    assert "Growth needs a soak of at least 10 minutes" in capsys.readouterr().out


@pytest.mark.accept
async def test_the_demos_start_is_timed():
    assert await measure_start(1) > 0
