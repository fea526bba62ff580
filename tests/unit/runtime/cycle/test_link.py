"""The link between the control process and the service process."""

import asyncio
import contextlib
import socket
import tempfile
import time
from pathlib import Path

import pytest

from runtime.cycle import protocol, service_link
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


async def test_stop_passes_a_full_queue(link, path, monkeypatch, no_leaked_tasks):
    monkeypatch.setattr(service_link, "_ANSWER_S", 0.05)  # control answers none of them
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
