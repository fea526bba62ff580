"""The cycle's timer, and the real-time priority."""

import asyncio
import contextlib
import os
import time

import pytest

from runtime.cycle import timer


@pytest.mark.parametrize("timerfd", [True, False])
async def test_missed_ticks_are_counted_and_not_made_up(monkeypatch, timerfd):
    if not timerfd:
        monkeypatch.setattr(timer, "_open_timerfd", lambda *_: None)
    ticks = asyncio.Queue()
    with contextlib.closing(timer.Timer(0.004, lambda *tick: ticks.put_nowait(tick), spins=True)):
        time.sleep(0.06)  # noqa: ASYNC251 (this is the late cycle)
        lateness_s, missed = await ticks.get()
    assert missed >= 11
    assert lateness_s >= 0.044


async def test_a_process_that_hardly_sleeps_gives_up_its_priority(monkeypatch):
    policies, used_s = [], iter([0, 0, 0, 1000])
    monkeypatch.setattr(timer, "_BUSY_OVER_S", 0.001)
    monkeypatch.setattr(timer.time, "process_time", lambda: next(used_s))
    monkeypatch.setattr(os, "sched_setscheduler", lambda _, policy, __: policies.append(policy))
    await timer.leave_realtime_when_busy(0.7)
    assert (policies, list(used_s)) == ([os.SCHED_OTHER | os.SCHED_RESET_ON_FORK], [])
