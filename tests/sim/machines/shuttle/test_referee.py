"""The twin's referee sees what a careless master does."""

import math

import pytest

from machines.shuttle.twin_truth import VIOLATIONS
from tests.sim.machines.shuttle.common import (
    clutches_only,
)
from tests.support.rig import at_cycle

pytestmark = at_cycle(20)


class Careless:
    """A master that takes over the clutch shuttle's devices with raw frames."""

    PARKING_BRAKE, MOTOR_BRAKE, TRAVEL, LIFT = 1, 2, 4, 8

    def __init__(self, shuttle):
        self.shuttle, self.wire = shuttle, shuttle.world.wires["can0"]
        self.counts, self.speed = shuttle.twin.drives[0].counts, 0.0

    def run(self, seconds, outputs, rad_s=0.0):
        cycle_s = self.shuttle.plant.cycle_s
        for _ in range(round(seconds / cycle_s)):
            self.speed += max(-150 * cycle_s, min(rad_s - self.speed, 150 * cycle_s))
            self.counts += self.speed * cycle_s * 4096 / 6.2832
            self.wire.from_master(
                0x201, b"\x0f\0" + round(self.counts).to_bytes(4, "little", signed=True) + bytes(2)
            )
            self.wire.from_master(0x203, bytes([outputs | self.MOTOR_BRAKE]))
            self.wire.from_master(0x77F, b"\x05")
            self.shuttle.world.advance(cycle_s)
            self.wire.from_master(0x080, b"")
        return self

    def lift(self, millimetres):
        way = 100 if millimetres > 0 else -100
        return (
            self.run(0.2, self.LIFT)
            .run(abs(millimetres) * 0.157, self.LIFT, way)
            .run(0.9, self.LIFT)
            .run(0.2, 0)
        )

    def travel(self, metres):
        both = self.TRAVEL | self.PARKING_BRAKE
        return (
            self.run(0.2, both)
            .run(abs(metres) * 3, both, math.copysign(100, metres))
            .run(0.9, both)
            .run(0.2, 0)
        )


def overheat(master):
    master.shuttle.set(pallet_mass_kg=2500)
    master.lift(28).lift(-17).lift(17)


PROVOCATIONS = {
    "both_clutches_closed": lambda m: m.run(0.2, m.TRAVEL | m.LIFT),
    "clutch_switched_while_turning": lambda m: m.run(0.5, 0, 50).run(0.2, m.LIFT, 50),
    "travel_with_lift_part_way": lambda m: m.lift(12).travel(0.3),
    "pallet_hit": lambda m: m.lift(30).travel(0.3),
    "pallet_dropped": lambda m: m.travel(0.2).lift(12),
    "end_stop": lambda m: m.travel(-0.2),
    "motor_overheated": overheat,
}


@clutches_only
@pytest.mark.parametrize("violation", list(VIOLATIONS)[5:])
def test_each_violation_can_be_provoked(make_small, violation):
    shuttle = make_small(motor__heat_time_s=33, twin__entry_pallet=True, twin__pallets=3)
    PROVOCATIONS[violation](Careless(shuttle))
    assert violation in shuttle.take_violations()


@clutches_only
def test_careful_raw_frames_move_a_pallet_with_no_violation(make_small):
    shuttle = make_small(twin__entry_pallet=True)
    Careless(shuttle).lift(30).travel(0.6).lift(-30)
    assert shuttle.pallets == pytest.approx([0.6], abs=0.03)


@clutches_only
def test_the_lift_running_into_its_stop_is_a_violation_too(make_small):
    shuttle = make_small()
    Careless(shuttle).lift(-8)
    assert shuttle.take_violations() == ["end_stop"]
