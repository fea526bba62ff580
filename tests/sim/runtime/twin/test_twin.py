"""The twin alone, driven with raw frames: it is awkward, and its referee can be provoked."""

import struct

import can
import pytest

from machines.worm_axis.twin import WormTwin
from runtime.fieldbus.frames import wrap
from runtime.twin.world import World
from tests.support.copying import booting
from tests.support.rig import COUNTS_PER_DEG, CYCLE_S, example_plant


class Careless:
    """A master that takes over the configured devices, and does only as the test says."""

    def __init__(self, worm):
        self.worm = worm
        self.wire = worm.world.wires["can0"]
        self.target = worm.truth("motor_counts")

    def run(self, seconds, deg_s=0.0, *, control=0x0F, brake_open=True, set_points=True):
        for cycle in range(round(seconds / CYCLE_S)):
            self.target += deg_s * min(1, cycle / 40) * CYCLE_S * COUNTS_PER_DEG
            if set_points:
                self.wire.from_master(
                    0x201, struct.pack("<Hih", control, wrap(round(self.target)), 0)
                )
            self.wire.from_master(0x203, bytes([brake_open]))
            self.wire.from_master(0x77F, b"\x05")
            self.worm.world.advance(CYCLE_S)
            self.wire.from_master(0x080, b"")

    def sdo(self, node, command, index, sub, value=0):
        self.wire.to_master.clear()
        self.wire.from_master(0x600 + node, struct.pack("<BHBI", command, index, sub, value))
        reply = dict(self.wire.to_master)[0x580 + node]
        return reply[0], int.from_bytes(reply[4:], "little")


def jump(master):
    master.target += COUNTS_PER_DEG / 4
    master.run(0.1)


def push(master, **how):
    master.sdo(1, 0x23, 0x6065, 0, 0xFFFF_FFFF)  # or the drive would give up by itself
    master.run(2.5, 1, **how)


def overload(master):
    master.worm.fault("jam")
    push(master)


def ignore_the_estop(master):
    master.worm.fault("emergency_stop")
    master.run(1.2, 10)


PROVOCATIONS = {
    "end_stop": lambda master: master.run(1.5, 15),
    "overspeed": lambda master: master.run(0.4, 24),
    "set_point_jump": jump,
    "overload": overload,
    "driven_against_brake": lambda master: push(master, brake_open=False),
    "load_not_held": lambda master: master.run(0.3, control=0x00),
    "moving_at_torque_off": ignore_the_estop,
}


@pytest.mark.parametrize("violation", WormTwin.violations)
def test_each_violation_can_be_provoked(make_worm, violation):
    worm = make_worm(max_deg=12, after=booting)
    PROVOCATIONS[violation](Careless(worm))
    assert violation in worm.take_violations()


def test_careful_raw_frames_move_it_with_no_violation(worm):
    Careless(worm).run(1, 5)
    assert worm.position == pytest.approx(4.55, abs=0.1)


def test_a_late_set_point_faults_the_drive(worm):
    Careless(worm).run(0.05, set_points=False)
    assert worm.truth("drive_error_code") == 0x8250


def test_a_lost_heartbeat_needs_a_communication_reset_before_the_fault_reset(make_worm):
    worm = make_worm(enable=False, after=booting)
    master = Careless(worm)
    worm.world.advance(0.2)

    def reset_fault():
        for control in (0x00, 0x80):
            master.sdo(1, 0x2B, 0x6040, 0, control)
        return worm.truth("drive_state")

    assert reset_fault() == "fault"
    master.wire.from_master(0x000, bytes([0x82, 1]))
    assert reset_fault() == "switch on disabled"


def test_a_communication_reset_brings_back_the_factory_mapping(make_worm):
    master = Careless(make_worm(enable=False, after=booting))
    assert master.sdo(1, 0x40, 0x1A00, 0) == (0x4F, 3)
    master.wire.from_master(0x000, bytes([0x82, 1]))
    assert master.sdo(1, 0x40, 0x1A00, 0) == (0x4F, 1)
    assert master.sdo(1, 0x40, 0x1016, 1) == (0x43, 0)
    assert master.sdo(1, 0x2F, 0x1A00, 0, 0) == (0x80, 0x0800_0022)  # the PDO is still on
    assert master.sdo(1, 0x2B, 0x605A, 0, 2) == (0x80, 0x0609_0030)
    assert master.sdo(1, 0x40, 0x6072, 0) == (0x80, 0x0602_0000)


def test_the_transmit_queue_is_short(make_worm):
    with make_worm(enable=False, after=booting).world.lockstep_buses()["can0"] as bus:
        message = can.Message(arbitration_id=0x123, is_extended_id=False)
        for _ in range(10):
            bus.send(message)
        with pytest.raises(can.CanOperationError):
            bus.send(message)


def test_the_encoder_moves_in_steps_of_eight_and_flickers_by_one(make_worm):
    worm = make_worm(enable=False, twin__start_deg=10)
    readings = set()
    for _ in range(100):
        worm.step()
        readings.add(int.from_bytes(dict(worm.last_inputs.frames["can0"])[0x182], "little"))
    assert readings == {58_248, 58_256, 58_264}


def test_friction_and_inertia_are_off_nominal_by_seed():
    plant = example_plant()
    twins = [World(plant, seed).twins["worm1"] for seed in range(6)]
    assert len({twin.friction_scale for twin in twins}) == 6
    assert all(0.8 <= t.friction_scale <= 1.2 and 0.9 <= t.inertia_scale <= 1.1 for t in twins)


def test_raising_a_load_takes_the_torque_that_the_efficiencies_say(make_worm):
    worm = make_worm(twin__load_nm=-10, twin__friction_scale=1.0)
    worm.cruise()
    torques = [worm.step() and worm.truth("torque_nm") for _ in range(100)]
    assert sum(torques) / 100 == pytest.approx(10.16 / 1320 / 0.8 / 0.426 + 0.008, rel=0.02)
