"""The twin's referee sees what a careless master does."""

import struct

import pytest

from machines.screw_platform.twin import PlatformTwin
from tests.support.rig import CYCLE_S


def drive_carelessly(platform, seconds, m_s, outputs=1):
    """Take the devices over with raw frames. Bit 0 of `outputs` opens the brake."""
    wire, counts, speed = platform.world.wires["can0"], platform.twin.drive.counts, 0
    for cycle in range(round(seconds / CYCLE_S)):
        speed += max(-0.002, min(m_s - speed, 0.002)) * (cycle > 30)
        counts += speed * CYCLE_S / 0.012 * 1.913 * 4096
        wire.from_master(0x201, struct.pack("<Hih", (6, 7, 15)[min(cycle, 2)], round(counts), 0))
        wire.from_master(0x203, bytes([outputs]))
        wire.from_master(0x77F, b"\x05")
        platform.world.advance(CYCLE_S)
        wire.from_master(0x080, b"")


PROVOCATIONS = {
    "end_stop": ({}, None, -0.05, 1),
    "too_fast": ({"start_m": 4, "friction": 0.05, "load_kg": 400}, "belt_broken", 0, 1),
    "whirl": ({"start_m": 1}, None, 0.15, 1),
    "crushing": ({"start_m": 2}, "obstruction", 0.1, 1),
    "edge_overrun": ({"start_m": 2}, "sensitive_edge", -0.1, 1),
    "moving_with_door_open": ({}, None, 0.03, 3),
    "unlocked_away": ({}, None, 0, 5),
    "lifted_overload": ({"load_kg": 550}, None, 0.03, 1),
    "raised_on_safety_nut": ({"nut_gap_mm": 0}, None, 0.03, 1),
    "battery_overdrawn": ({"start_m": 2, "load_kg": 400}, "mains_failure", 0.1, 1),
}


@pytest.mark.parametrize("violation", list(PlatformTwin.violations)[5:])
def test_each_violation_can_be_provoked(make_platform, violation):
    truth, fault, m_s, outputs = PROVOCATIONS[violation]
    platform = make_platform(**{f"twin__{key}": value for key, value in truth.items()})
    if fault:
        platform.fault(fault)
    drive_carelessly(platform, 2.5, m_s, outputs)
    assert violation in platform.take_violations()


def test_careful_raw_frames_move_it_with_no_violation(make_platform):
    platform = make_platform(twin__start_m=2)
    drive_carelessly(platform, 2.5, 0.1)
    assert platform.height == pytest.approx(2.23, abs=0.02)
