"""python-can's slcan interface on a pseudo-terminal, which is taken away and given back."""

import contextlib
import os
import time

import can

from runtime.devices.settings import BusSettings
from runtime.fieldbus import error_texts, frames
from runtime.process.buses import take_bus

PATIENCE_S = 20


def cycle_until(bus, condition):
    """Receive and send as control does, until `condition` holds for a message or an error."""
    deadline = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline:
        try:
            found = bus.recv(0.004)
            bus.send(can.Message(arbitration_id=frames.SYNC, is_extended_id=False), 0)
        except (can.CanError, OSError) as error:
            found = error
            time.sleep(0.004)
        if found is not None and condition(found):
            return found
    raise TimeoutError


def is_message(found):
    return isinstance(found, can.Message)


def test_a_serial_adapter_that_comes_back_under_its_name_is_reopened(tmp_path):
    def plug_in():
        adapter, port = os.openpty()
        name.symlink_to(os.ttyname(port))
        stack.callback(os.close, port)
        return adapter

    name = tmp_path / "by-id"
    with contextlib.ExitStack() as stack:
        adapter = plug_in()
        bus = take_bus(BusSettings(interface="slcan", channel=str(name)), "test", stack)
        os.close(adapter)
        name.unlink()
        cycle_until(bus, lambda found: "unplugged" in str(found))
        stack.callback(os.close, adapter := plug_in())
        first = cycle_until(bus, is_message)
        assert (first.is_error_frame, first.arbitration_id) == (True, error_texts.RESTARTED)
        os.write(adapter, b"t701105\r")
        assert cycle_until(bus, is_message).arbitration_id == 0x701
        assert b"t0800\r" in os.read(adapter, 4096)
