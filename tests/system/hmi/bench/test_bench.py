"""The benchmarks run, and measure what they say. No figure is held to a target here."""

import json
import mmap
import os
import shutil
import subprocess

import msgspec
import numpy as np
import pytest

from hmi.bench import tables
from hmi.bench.lateness import late_us
from hmi.bench.memory import Memory, Sample, Soak, memory_of, sum_up
from hmi.bench.report import Report, shortest_cycle_ms
from hmi.bench.starting import measure_start
from runtime.cycle.timer import PHASE_NS
from tests.support.cli import mekik
from tests.support.processes import MEKIK


def bench(*flags):
    done = subprocess.run([MEKIK, "bench", *flags, "--json"], capture_output=True, timeout=400)
    assert done.returncode == 0, done.stderr.decode()
    return json.loads(done.stdout)


def test_the_quick_benchmark_gives_each_figure(capsys):
    if not shutil.which("cyclictest"):
        pytest.skip("cyclictest (rt-tests) is not on the PATH")
    found = bench("--quick")
    assert min(found[f"{name}_ratio"] for name in ("axis_cost", "scaling")) > 0
    assert [one["cycle_ms"] for one in found["lateness"]] == [4, 1]
    for one in found["lateness"]:  # under a test run's load, it may give up its priority at 1 ms
        assert (one["mekik"]["cycles"] > 0, one["ratio"] is None) == (True, bool(one["note"]))
    assert (found["lateness_ratio"] is None) == any(one["note"] for one in found["lateness"])
    assert min(found["stop"]["count"], found["simulation_speed_ratio"], found["control_mb"]) > 0
    tables.print_report(msgspec.convert(found, Report))
    assert "as far as this run shows" in capsys.readouterr().out


def test_a_short_soak_gives_memory_but_no_growth(capsys):
    found = bench("--soak-minutes", "0.1")
    assert min(found["control_mb"], found["service_mb"]) > 0
    tables.print_soak(msgspec.convert(found, Soak))
    assert "Growth needs a soak of at least 10 minutes" in capsys.readouterr().out


@pytest.mark.parametrize("leak_mb_s", [0, 0.003])
def test_a_soak_finds_a_leak_and_leaves_out_the_warm_up(leak_mb_s, capsys):
    def sample(time_s):
        memory = Memory(90, 50 + min(time_s, 200) / 10 + leak_mb_s * time_s)
        return Sample(time_s, 1000 * time_s, memory, memory)

    soak = sum_up([sample(18 * number) for number in range(1, 101)])
    assert soak.control_growth_per_million_cycles_mb == pytest.approx(1000 * leak_mb_s)
    tables.print_soak(soak)
    assert capsys.readouterr().out.count("MISSED") == (2 if leak_mb_s else 0)


def test_a_process_that_takes_memory_is_seen_to():
    before, filling = memory_of(os.getpid()), b"x" * 1000
    # Fresh pages, since the allocator could hand out ones that are already resident.
    with mmap.mmap(-1, 50_000_000, flags=mmap.MAP_PRIVATE) as taken:
        while taken.tell() < len(taken):
            taken.write(filling)
        assert memory_of(os.getpid()).own_mb - before.own_mb > 0.9e-6 * len(taken)


@pytest.mark.accept
async def test_the_demos_start_is_timed():
    assert await measure_start(1) > 0


def test_a_missed_tick_counts_into_the_lateness_of_the_next_sync():
    sent_us = np.array([4_010, 8_050, 21_000, 24_020])
    assert list(late_us(1000 * sent_us + PHASE_NS, 4)) == [50, 9_000, 20]


@pytest.mark.parametrize(("worst_us", "cycle_ms"), [(400, 1), (500, 2), (1700, 4), (9100, None)])
def test_the_cycle_that_is_held_leaves_room_for_the_feedback(worst_us, cycle_ms):
    assert shortest_cycle_ms(worst_us) == cycle_ms


@pytest.mark.parametrize("flags", [("0",), ("nan",), ("1", "--quick")])
def test_a_soak_needs_a_usable_length(flags):
    mekik("bench", "--soak-minutes", *flags).assert_bad_input("--soak-minutes")
