"""What an adapter's error frames do to a machine."""

import struct

import pytest

from runtime.fieldbus import error_texts, frames
from tests.support.rig import (
    at_cycle,
)


def send(worm, classes, status=0):
    frame = frames.ERROR_FLAG | classes, struct.pack("<BB6x", 0, status)
    worm.world.wires["can0"].to_master.append(frame)
    worm.step()


def test_lost_arbitration_is_no_error(worm):
    send(worm, error_texts.LOST_ARBITRATION)
    assert worm.alarms() == []


@at_cycle(20)
@pytest.mark.parametrize("ending", [error_texts.ERROR_ACTIVE, 0x08])
def test_error_passive_lasts_until_the_state_changes(worm, ending):
    send(worm, error_texts.CONTROLLER_PROBLEM, 0x20)
    send(worm, 0x80)
    worm.wait(5)
    assert worm.alarms() == ["worm1.bus_degraded"]
    send(worm, error_texts.CONTROLLER_PROBLEM, ending)
    worm.wait(2.1)
    assert worm.alarms() == []
