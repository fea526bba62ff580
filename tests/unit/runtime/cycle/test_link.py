import asyncio
import contextlib
import os
import socket
import tempfile
import time
from pathlib import Path

import pytest

from hmi.service import launcher
from runtime.cycle import protocol, timer
from runtime.cycle.control_link import ControlLink
from runtime.cycle.protocol import Alive, Delivery, Order, Snapshot, Timing
from runtime.cycle.service_link import LinkDown, ServiceLink
from runtime.machine.messages import AlarmChanged, Request


@pytest.fixture
def path():
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        yield Path(folder, "link")


@pytest.fixture
def link(path):
    with contextlib.closing(ControlLink(path)) as control:
        yield control


def connect(link, path):
    peer = socket.socket(socket.AF_UNIX)
    peer.connect(str(path))
    link.receive(0)
    return peer


def publish(link, now=0.0):
    if link.ready:
        link.publish(Snapshot(now, {}, Timing()))
    link.flush()


def deliveries(peer):
    messages = protocol.decode(bytearray(peer.recv(1 << 20)))
    return [message.event.name for message in messages if isinstance(message, Delivery)]


def test_a_peer_that_does_not_read_neither_blocks_control_nor_fills_its_memory(link, path):
    with connect(link, path):
        for number in range(20_000):
            link.post([AlarmChanged("m", str(number), True, "")], 0)
            publish(link)
        assert not link.ready
        assert len(link._outgoing) < 2000
        assert len(link._unacknowledged) == 1000


def test_events_that_were_not_acknowledged_go_to_the_next_service_process(link, path):
    link.post([AlarmChanged("m", name, True, "") for name in "abc"], 0)
    with connect(link, path) as first:
        publish(link)
        assert deliveries(first) == ["a", "b", "c"]
        first.send(protocol.encode(Alive(1)))
        link.receive(0)
        assert link.is_up(0.9)
        assert not link.is_up(1.1)
    link.receive(0)
    assert not link.is_up(0)
    with connect(link, path) as second:
        publish(link)
        assert deliveries(second) == ["b", "c"]


def test_a_request_arrives_with_its_age_even_if_it_comes_in_pieces(link, path):
    data = protocol.encode(Order(10.0, Request("m", "enable")))
    with connect(link, path) as peer:
        peer.send(data[:7])
        assert link.receive(10.1) == []
        peer.send(data[7:])
        assert link.receive(10.5) == [Request("m", "enable", remote=True, age_s=0.5)]


async def test_stop_passes_a_full_queue(link, path, no_leaked_tasks):
    service = ServiceLink(path)
    running = asyncio.create_task(service.run(lambda event: asyncio.sleep(0)))
    while service.current is None:
        link.receive(time.monotonic())
        publish(link, time.monotonic() + 60)
        await asyncio.sleep(0.01)
    commands = ["enable"] * 40 + ["stop"]
    answers = await asyncio.gather(
        *(service.request("m", command, {}, "") for command in commands), return_exceptions=True
    )
    assert [request.command for request in link.receive(0)] == ["enable"] * 32 + ["stop"]
    assert isinstance(answers[0], LinkDown)
    assert answers[32].reason == "too many commands are pending"
    running.cancel()
    await asyncio.wait([running])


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


async def test_a_task_that_swallows_its_cancellation_does_not_hold_up_the_shutdown():
    async def stubborn():
        with contextlib.suppress(asyncio.CancelledError):
            await asyncio.Event().wait()
        await asyncio.Event().wait()

    task = asyncio.create_task(stubborn())
    await asyncio.sleep(0)
    await asyncio.wait_for(launcher.cancel([task]), 30)
    assert task.cancelled()
