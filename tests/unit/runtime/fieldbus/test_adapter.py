"""Opening an adapter, and opening it again. The adapters are stand-ins, or a pseudo-terminal."""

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

import can
import pytest

from runtime.devices.settings import BusSettings
from runtime.fieldbus import error_texts, frames
from runtime.process.buses import take_bus
from tests.support.cli import mekik
from tests.support.paths import ROOT

PATIENCE_S = 20


def frame(can_id):
    return can.Message(arbitration_id=can_id, is_extended_id=False)


class Stick:
    """Its handles fail as SocketCAN's: for good once it is unplugged, and only in sending."""

    def __init__(self):
        self.handles, self.sent = [], []
        self.plugged = True
        self.may_open = threading.Event()
        self.may_open.set()

    def open(self, *_, **__):
        self.may_open.wait(PATIENCE_S)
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
    return stick


@pytest.fixture
def bus(stick, stack, tmp_path):
    return take_bus(BusSettings(interface="virtual", channel=str(tmp_path)), "test", stack)


def cycle(bus, seconds):
    """Send and receive until a frame comes. Return it, and how long the slowest cycle took."""
    deadline, slowest_s, message = time.monotonic() + seconds, 0.0, None
    while message is None and (began := time.monotonic()) < deadline:
        with contextlib.suppress(can.CanError, OSError):
            message = bus.recv(0)
        with contextlib.suppress(can.CanError, OSError):
            bus.send(frame(frames.SYNC), 0)
        slowest_s = max(slowest_s, time.monotonic() - began)
        time.sleep(0.004)
    return message, slowest_s


def is_restart(message):
    return bool(
        message and message.is_error_frame and message.arbitration_id == error_texts.RESTARTED
    )


def test_an_adapter_that_is_plugged_in_again_is_reopened_and_sends_nothing_of_before(stick, bus):
    stick.unplug()
    for _ in range(2):  # before the handle is given up, and after
        with pytest.raises(can.CanOperationError, match="No such device"):
            bus.send(frame(0x201), 0)
        assert cycle(bus, 0.6)[0] is None
    stick.plugged = True
    assert is_restart(cycle(bus, PATIENCE_S)[0])
    assert cycle(bus, 0.1)[0] is None
    assert set(stick.sent) == {frames.SYNC}
    assert [handle.closed for handle in stick.handles] == [True, False]


def test_the_cycle_does_not_wait_for_an_adapter_that_is_slow_to_open(stick, bus):
    stick.unplug()
    stick.may_open.clear()
    stick.plugged = True
    message, slowest_s = cycle(bus, 1)
    stick.may_open.set()
    assert (message, slowest_s < 1) == (None, True)
    assert is_restart(cycle(bus, PATIENCE_S)[0])


@pytest.mark.parametrize("code", [errno.ENOBUFS, errno.ENETDOWN])
def test_a_full_queue_or_a_link_that_is_down_keeps_its_socket(stick, bus, code):
    stick.handles[0].code = code
    assert (cycle(bus, 0.8)[0], len(stick.handles)) == (None, 1)


def test_a_single_error_keeps_the_handle(stick, bus):
    stick.handles[0].code = errno.EIO
    cycle(bus, 0.001)
    stick.handles[0].code = 0
    assert (cycle(bus, 0.8)[0], len(stick.handles)) == (None, 1)


def test_closing_while_it_is_being_reopened_leaves_nothing_open(stick, bus):
    threads = threading.active_count()
    stick.unplug()
    cycle(bus, 0.6)
    stick.may_open.clear()
    cycle(bus, 0.6)
    stick.plugged = True
    (later := threading.Timer(0.1, stick.may_open.set)).start()
    bus.shutdown()
    later.join()
    assert all(handle.closed for handle in stick.handles)
    assert threading.active_count() == threads


def test_a_serial_adapter_that_comes_back_under_its_name_is_reopened(tmp_path, stack):
    def plug_in():
        adapter, port = os.openpty()
        name.symlink_to(os.ttyname(port))
        stack.callback(os.close, port)
        return adapter

    name = tmp_path / "by-id"
    adapter = plug_in()
    bus = take_bus(BusSettings(interface="slcan", channel=str(name)), "test", stack)
    os.close(adapter)
    name.unlink()
    assert cycle(bus, 0.7)[0] is None
    stack.callback(os.close, adapter := plug_in())
    assert is_restart(cycle(bus, PATIENCE_S)[0])
    os.write(adapter, b"t701105\r")
    assert cycle(bus, PATIENCE_S)[0].arbitration_id == 0x701
    assert b"t0800\r" in os.read(adapter, 4096)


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
