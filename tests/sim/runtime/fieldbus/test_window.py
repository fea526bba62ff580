"""All feedback must arrive within its window of the cycle."""

import pytest

from runtime.base.errors import InputError
from tests.support.device_files import drive_file
from tests.support.rig import (
    Rig,
    example_plant,
)


def shuttle(cycle_ms, bitrate=250_000, **keys):
    changes = {"cycle_ms": cycle_ms, "buses.can0.bitrate": bitrate}
    return example_plant(changes, "shuttle", **keys)


def late_cycles(rig):
    late, nodes = 0, rig.controller.masters["can0"].nodes
    rig.start("count")  # whose changeovers write to the drive
    for _ in range(250):
        rig.step()
        late += any(node.device.delay_s or not node.device.fresh for node in nodes)
    return late


def test_a_bus_whose_feedback_would_miss_the_window_is_refused_with_both_times():
    with pytest.raises(InputError, match=r"needs 3\.02 ms for SYNC, .* leaves 2\.75 ms"):
        shuttle(5)


def test_on_a_bus_that_passes_all_feedback_comes_in_time(make):
    assert late_cycles(make(Rig, shuttle(6, twin__wire_bitrate=250_000))) == 0


def test_on_a_slower_wire_feedback_comes_late(make):
    assert late_cycles(make(Rig, shuttle(6, twin__wire_bitrate=180_000))) > 200


def test_pdos_that_take_more_room_than_was_planned_are_refused_at_start(make_worm):
    narrow = drive_file({f"1A0{n}:2": None for n in range(4)})
    worm = make_worm({"cycle_ms": 1}, enable=False, twin__as_built__drive__eds_file=narrow)
    assert "has PDOs that take more room" in worm.signal("first_alarm_text")
