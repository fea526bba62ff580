"""How the benchmarks' figures follow from what was measured."""

import mmap
import os

import numpy as np
import pytest

from hmi.bench import tables
from hmi.bench.lateness import late_us
from hmi.bench.memory import Memory, Sample, memory_of, sum_up
from hmi.bench.report import shortest_cycle_ms
from runtime.cycle.timer import PHASE_NS
from tests.support.cli import mekik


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


def test_a_missed_tick_counts_into_the_lateness_of_the_next_sync():
    sent_us = np.array([4_010, 8_050, 21_000, 24_020])
    assert list(late_us(1000 * sent_us + PHASE_NS, 4)) == [50, 9_000, 20]


@pytest.mark.parametrize(("worst_us", "cycle_ms"), [(400, 1), (500, 2), (1700, 4), (9100, None)])
def test_the_cycle_that_is_held_leaves_room_for_the_feedback(worst_us, cycle_ms):
    assert shortest_cycle_ms(worst_us) == cycle_ms


@pytest.mark.parametrize("flags", [("0",), ("nan",), ("1", "--quick")])
def test_a_soak_needs_a_usable_length(flags):
    mekik("bench", "--soak-minutes", *flags).assert_bad_input("--soak-minutes")
