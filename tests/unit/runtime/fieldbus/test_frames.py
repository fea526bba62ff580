"""Frames at the port, and error frames in words."""

import can
import pytest

from runtime.fieldbus import error_texts, frames
from runtime.fieldbus.port import Port


@pytest.mark.parametrize(
    ("classes", "status", "text"),
    [
        (0x40, 0, "bus-off"),
        (0x24, 0x20, "no node acknowledged a frame, error-passive"),
        (0x400, 0, "error frame 0x400"),
    ],
)
def test_error_frames_are_told_in_words(classes, status, text):
    assert error_texts.error_frame(classes, status) == text


def test_the_port_sends_standard_frames_and_passes_over_foreign_ones():
    with can.Bus("port", "virtual") as ours, can.Bus("port", "virtual") as theirs:
        port = Port(ours)
        port.send([(0x201, b"\x01")])
        assert not theirs.recv(1).is_extended_id
        theirs.send(can.Message(arbitration_id=0x181, data=b"\x01"))
        theirs.send(can.Message(arbitration_id=0x181, is_extended_id=False, is_remote_frame=True))
        theirs.send(can.Message(arbitration_id=0x40, is_extended_id=False, is_error_frame=True))
        theirs.send(can.Message(arbitration_id=0x181, data=b"\x02", is_extended_id=False))
        assert port.collect({0x181}, 0) == [(frames.ERROR_FLAG | 0x40, b""), (0x181, b"\x02")]
