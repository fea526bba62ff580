"""Opening an adapter, and opening it again. The adapters and their clock are stand-ins."""

import contextlib
import errno
import os
import queue
import socket
import struct
import sys
import threading
import time
import tomllib
from types import SimpleNamespace

import can
import pytest

from runtime.devices.settings import BusSettings
from runtime.fieldbus import adapter, error_texts, frames
from runtime.process.buses import take_bus
from tests.support.cli import mekik
from tests.support.paths import ROOT

CYCLE_S, PATIENCE_S = 0.004, 20


def frame(can_id):
    return can.Message(arbitration_id=can_id, is_extended_id=False)


class Stick:
    """Its handles fail as SocketCAN's: for good once it is unplugged, and only in sending."""

    def __init__(self):
        self.handles, self.sent = [], []
        self.plugged = True
        self.now_s, self.attempts = 0.0, 0
        self.may_open = threading.Event()
        self.may_open.set()

    def open(self, *_, **__):
        self.attempts += 1
        assert self.may_open.wait(PATIENCE_S)
        if not self.plugged:
            raise OSError(errno.ENODEV, "No such device")
        self.handles.append(Handle(self))
        return self.handles[-1]

    def unplug(self):
        self.plugged, self.handles[-1].code = False, errno.ENXIO


class Handle(can.BusABC):
    def __init__(self, stick):
        super().__init__("stick")
        self.code, self.closed, self._stick = 0, False, stick

    def send(self, msg, timeout=None):
        if self.code:
            raise can.CanOperationError(os.strerror(self.code), self.code)
        self._stick.sent.append(msg.arbitration_id)

    def recv(self, timeout=None):
        return None

    def shutdown(self):
        super().shutdown()
        self.closed = True


@pytest.fixture
def stack():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def stick(monkeypatch):
    monkeypatch.setattr(can, "Bus", (stick := Stick()).open)
    monkeypatch.setattr(adapter, "time", SimpleNamespace(monotonic=lambda: stick.now_s))
    monkeypatch.setattr(adapter, "_RETRY_S", 0.001)
    return stick


@pytest.fixture
def bus(stick, stack, tmp_path):
    return take_bus(BusSettings(interface="virtual", channel=str(tmp_path)), "test", stack)


def cycle(stick, bus, seconds):
    """Send and receive for so long by the stick's clock. Return the first frame that comes."""
    for _ in range(round(seconds / CYCLE_S)):
        stick.now_s += CYCLE_S
        with contextlib.suppress(can.CanError, OSError):
            if message := bus.recv(0):
                return message
        with contextlib.suppress(can.CanError, OSError):
            bus.send(frame(frames.SYNC), 0)
    return None


def until(probe):
    """Wait for the thread that reopens the adapter."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline
        time.sleep(0.001)
    return found


def is_restart(message):
    return message.is_error_frame and message.arbitration_id == error_texts.RESTARTED


def test_an_adapter_that_is_plugged_in_again_is_reopened_and_sends_nothing_of_before(stick, bus):
    stick.unplug()
    for _ in range(2):  # before the handle is given up, and after
        with pytest.raises(can.CanOperationError, match="No such device"):
            bus.send(frame(0x201), 0)
        assert cycle(stick, bus, 0.6) is None
    until(lambda: stick.attempts > 2)
    stick.plugged = True
    assert is_restart(until(lambda: cycle(stick, bus, CYCLE_S)))
    assert cycle(stick, bus, 0.1) is None
    assert set(stick.sent) == {frames.SYNC}
    assert [handle.closed for handle in stick.handles] == [True, False]


def test_the_cycle_does_not_wait_for_an_adapter_that_is_slow_to_open(stick, bus):
    stick.unplug()
    stick.may_open.clear()
    stick.plugged = True
    assert cycle(stick, bus, 0.6) is None
    until(lambda: stick.attempts == 2)
    assert (cycle(stick, bus, 1), stick.attempts) == (None, 2)  # which is still under way
    stick.may_open.set()
    assert is_restart(until(lambda: cycle(stick, bus, CYCLE_S)))


@pytest.mark.parametrize("code", [errno.ENOBUFS, errno.ENETDOWN])
def test_a_full_queue_or_a_link_that_is_down_keeps_its_socket(stick, bus, code):
    stick.handles[0].code = code
    cycle(stick, bus, 0.8)
    stick.handles[0].code = 0
    bus.send(frame(0x201), 0)
    assert (stick.sent, len(stick.handles)) == ([0x201], 1)


def test_a_single_error_keeps_the_handle(stick, bus):
    stick.handles[0].code = errno.EIO
    cycle(stick, bus, CYCLE_S)
    stick.handles[0].code = 0
    assert (cycle(stick, bus, 0.8), len(stick.sent), len(stick.handles)) == (None, 200, 1)


def test_closing_while_it_is_being_reopened_leaves_nothing_open(stick, bus):
    def finish_opening():
        bus._closed.wait(PATIENCE_S)
        stick.may_open.set()

    threads = set(threading.enumerate())
    stick.unplug()
    stick.may_open.clear()
    stick.plugged = True
    cycle(stick, bus, 0.6)
    until(lambda: stick.attempts == 2)
    (later := threading.Thread(target=finish_opening)).start()
    bus.shutdown()
    later.join()
    assert [handle.closed for handle in stick.handles] == [True, True]
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize(("interface", "module"), [("slcan", "serial"), ("gs_usb", "gs_usb")])
def test_an_interface_without_its_package_names_the_extra(monkeypatch, interface, module):
    monkeypatch.setitem(sys.modules, module, None)
    ran = mekik("scan", "--interface", interface, "--channel", "0")
    ran.assert_bad_input(
        f"extra {interface}", f"pip install 'mekik[{interface.replace('_', '-')}]'"
    )
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert interface in project["optional-dependencies"]


def test_socketcan_marks_only_its_own_frames_as_echoes_and_asks_for_error_frames(
    monkeypatch, stack, tmp_path
):
    class Kernel(socket.socket):
        def setsockopt(self, level, option, value):
            options[level, option] = value

        def bind(self, address):
            pass

        def recvmsg(self, *_):
            word, flags = waiting.get_nowait()
            stamp = socket.SOL_SOCKET, 35, struct.pack("@ll", 1, 0)
            return struct.pack("=IB3x8s", word, 1, b"\x05"), [stamp], flags, None

    options, waiting, local = {}, queue.SimpleQueue(), socket.MSG_DONTROUTE
    for item in ((0x80, local | socket.MSG_CONFIRM), (0x181, local), (0x2000_0040, 0)):
        waiting.put(item)
    ours, theirs = socket.socketpair()
    stack.enter_context(theirs).send(b"readable")
    monkeypatch.setattr(socket, "if_nametoindex", lambda _: 1)
    monkeypatch.setattr(
        "can.interfaces.socketcan.socketcan.create_socket", lambda: Kernel(fileno=ours.detach())
    )
    bus = take_bus(BusSettings(channel=str(tmp_path)), "test", stack)
    got = [(m.arbitration_id, m.is_rx, m.is_error_frame) for m in map(bus.recv, [0, 0, 0])]
    assert got == [(0x80, False, False), (0x181, True, False), (0x40, True, True)]
    raw = socket.SOL_CAN_RAW
    assert (options[raw, socket.CAN_RAW_RECV_OWN_MSGS], options[raw, 2]) == (1, 0x1FFF_FFFF)
