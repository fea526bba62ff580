"""The twin's referee sees what a careless master does."""

import struct

import pytest

from tests.support.rig import CYCLE_S


def drive_carelessly(mill, seconds, mm_s, second_mm_s):
    """Take Z's drives over with raw frames."""
    sides, wire = mill.axes["z"].sides, mill.world.wires["can1"]
    targets = [side.drive.counts for side in sides]
    for cycle in range(round(seconds / CYCLE_S)):
        for number, speed in enumerate((mm_s, second_mm_s)):
            targets[number] += speed * min(1, cycle / 100) * CYCLE_S * 65_536 * 3 / 10
            wire.from_master(0x204 + number, struct.pack("<Hih", 0x0F, round(targets[number]), 0))
        for bus in mill.world.wires.values():
            bus.from_master(0x77F, b"\x05")
        mill.world.advance(CYCLE_S)
        wire.from_master(0x080, b"")


@pytest.mark.parametrize(
    ("violations", "settings", "run"),
    [
        ([], {}, (1, 100, 100)),
        (["end_stop"], {}, (1, -100, -100)),
        (["skew"], {}, (1.5, 1, 0)),
        (["whirl"], {"z__screw__length_mm": 4000}, (1, 120, 120)),
        (
            ["motor_burnt"],
            {"z__motor__thermal_time_s": 10, "twin__friction_scale": 20},
            (8, 100, 100),
        ),
    ],
)
def test_each_violation_can_be_provoked(make_mill, violations, settings, run):
    mill = make_mill("z", **settings)
    drive_carelessly(mill, *run)
    assert mill.take_violations() == violations
