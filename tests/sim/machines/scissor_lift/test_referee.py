"""The twin's hydraulics and its referee, under a careless master."""

import struct

import pytest

from machines.scissor_lift.twin import ScissorTwin
from tests.support.rig import at_cycle

pytestmark = at_cycle(20)


def run_carelessly(lift, seconds, outputs, opening):
    """Take the module over with raw frames. Output 1 is the pump, and 2 the lowering valve."""
    wire = lift.world.wires["can0"]
    for _ in range(round(seconds / lift.plant.cycle_s)):
        wire.from_master(0x203, struct.pack("<Bh", outputs, opening))
        wire.from_master(0x77F, b"\x05")
        lift.world.advance(lift.plant.cycle_s)
        wire.from_master(0x080, b"")


PROVOCATIONS = {
    "end_stop": ({"start_m": 5.8}, None, 1, 7000),
    "too_fast": ({"start_m": 1.2}, None, 1, 10_000),
    "lifted_overload": ({"load_kg": 450}, None, 1, 3000),
    "raised_tilted": ({"start_m": 3, "tilt_deg": 3}, None, 1, 4000),
    "no_descent_pause": ({"start_m": 1.8}, None, 2, 2800),
    "oil_spilled": ({"start_m": 3}, "hose_burst", 1, 4000),
    "moving_at_torque_off": ({"start_m": 3}, "emergency_stop", 1, 4000),
}


@pytest.mark.parametrize("violation", ScissorTwin.violations)
def test_each_violation_can_be_provoked(make_scissor, violation):
    truth, fault, outputs, opening = PROVOCATIONS[violation]
    lift = make_scissor(**{f"twin__{key}": value for key, value in truth.items()})
    if fault:
        lift.fault(fault)
    run_carelessly(lift, 5, outputs, opening)
    assert violation in lift.take_violations()


def test_a_fixed_valve_opening_gives_a_fourfold_change_of_speed(make_scissor):
    speeds = []
    for start_m in (0.98, 5.9):
        lift = make_scissor(twin__start_m=start_m)
        run_carelessly(lift, 0.8, 1, 1600)
        speeds.append(lift.speed)
    assert speeds[0] / speeds[1] == pytest.approx(4.1, rel=0.15)
