"""The rules of motion on limits, learned values, feedback and late cycles."""

import random

import numpy as np
import pytest

from runtime.fieldbus.objects import SERIAL
from tests.support.rig import COUNTS_PER_DEG, CYCLE_S, at_cycle


class TestLimits:
    @at_cycle(20)
    def test_the_soft_limit_applies_to_the_load_not_the_motor(self, make_worm):
        worm = make_worm(max_deg=10, twin__backlash_deg=0.3)
        worm.move(-5)
        assert worm.call("jog", speed_deg_s=15).result == "done"
        worm.wait(0.05)
        assert worm.position == pytest.approx(10, abs=0.003)
        assert worm.call("jog", speed_deg_s=1).result == "refused"

    def test_motor_set_points_stay_within_limits_with_compensation(self, make_worm):
        worm, rng, sent = make_worm(twin__backlash_deg=0.3), random.Random(1), []
        for _ in range(12):
            worm.send("worm1.move_to", {"position_deg": rng.uniform(-8, 8)})
            sent += [worm.set_point() for _ in range(rng.randrange(5, 250))]
        _, targets, torques = np.array(sent).T
        rpm = np.diff(targets) / 4096 / CYCLE_S * 60
        rounding = 2 / 4096 / CYCLE_S * 60
        assert 15 * 1320 / 6 < np.abs(rpm).max() <= 4380 + rounding
        assert 100 * 1320 / 6 < np.abs(np.diff(rpm)).max() / CYCLE_S <= 50_000 + rounding / CYCLE_S
        assert 0 < np.abs(torques).max() * 0.112 / 1000 <= 0.1

    def test_feedforward_is_cut_at_the_torque_limit(self, make_worm):
        worm = make_worm(drive__friction_nm=0.5, twin__friction_scale=0.016)
        worm.start("move_to", position_deg=5)
        torques = [worm.set_point()[2] for _ in range(10)]
        assert max(torques) == round(0.1 / 0.112 * 1000)


def teach(worm):
    for target in (4, -4, 3, -3, 0):
        worm.move(target)


class TestLearnedValues:
    def test_they_are_unknown_until_enough_reversals_qualify(self, worm):
        worm.move(3)
        worm.move(0)
        assert (worm.signal("backlash_valid"), worm.signal("backlash_deg")) == (False, None)
        worm.move(3)
        worm.move(0)
        assert worm.signal("backlash_valid")

    def test_a_stroke_with_a_failing_encoder_teaches_nothing(self, make_worm):
        worm = make_worm(after=teach)
        move = worm.cruise(14)
        before = worm.machine.mechanism.export_learned()
        worm.fault("encoder_frozen")
        assert worm.finish(move).result == "failed"
        assert worm.machine.mechanism.export_learned() == before

    def test_the_compensation_is_bounded_whatever_was_learned(self, make_worm):
        (learned,) = make_worm(after=teach).learned()
        learned.values["axes"][""]["table"]["spread"] = 40.0
        worm = make_worm(stored=[learned], compensation="feedforward")
        worm.call("move_to", position_deg=0.001)
        assert worm.position < 0.5

    def test_a_change_in_them_reaches_the_motor_without_a_jump(self, make_worm):
        worm = make_worm(compensation="feedforward")
        worm.move(5)
        worm.move(0)
        worm.set(backlash_deg=0.3)
        worm.start("move_to", position_deg=5)
        targets = [worm.set_point()[1] / COUNTS_PER_DEG for _ in range(300)]
        assert worm.position == pytest.approx(5, abs=0.004)
        assert np.abs(np.diff(targets, 2)).max() / CYCLE_S**2 < 240

    def test_they_are_restored_onto_the_same_machine(self, make_worm):
        stored = make_worm(compensation="feedforward", after=teach).learned()
        worm = make_worm(stored=stored, compensation="feedforward", twin__start_motor_counts=999)
        assert worm.signal("backlash_deg") == pytest.approx(0.061, rel=0.05)
        worm.move(8)  # finds where the new count lies in the backlash
        assert worm.move(7.99) < 0.002  # too short to learn from: this is the stored table

    @pytest.mark.parametrize("other", [{"twin__serial": 2}, {"encoder__zero_counts": 5000}])
    def test_they_are_not_restored_onto_another(self, make_worm, other):
        stored = make_worm(after=teach).learned()
        assert make_worm(stored=stored, enable=False).signal("backlash_valid")
        assert make_worm(stored=stored, enable=False, **other).signal("backlash_deg") is None

    def test_they_are_dropped_when_a_device_is_swapped_while_running(self, make_worm):
        worm = make_worm(after=teach)
        assert worm.signal("backlash_valid")
        worm.twin.encoder.dictionary.store(SERIAL, 77)
        worm.twin.encoder.reboot()
        worm.wait(1)
        worm.do("reset")
        assert worm.signal("backlash_deg") is None


class TestFeedback:
    @at_cycle(20)
    @pytest.mark.parametrize("mode", ["csp", "csv"])
    @pytest.mark.parametrize("way", [1, -1])
    def test_a_move_crosses_the_int32_wrap_of_the_motor_count(self, make_worm, way, mode):
        worm = make_worm(twin__start_motor_counts=way * (2**31 - 50_000), drive__mode=mode)
        assert worm.move(way * 10) < 0.002
        assert worm.truth("motor_counts") * way < -2_000_000_000
        assert worm.move(0) < 0.002

    @pytest.mark.parametrize("fault", ["node_silent", "encoder_silent"])
    def test_stale_feedback_is_a_fault_and_is_not_published(self, worm, fault):
        worm.fault(fault)
        worm.wait(0.03)
        assert worm.signal("first_alarm") == "node_lost"
        assert worm.signal("position_deg") is None

    def test_one_missed_frame_is_ridden_out(self, worm):
        move = worm.cruise(20)
        worm.fault("encoder_silent")
        worm.step()
        worm.fault("encoder_silent", False)
        assert worm.finish(move).result == "done"
        assert worm.position == pytest.approx(20, abs=0.002)


class TestLateCycle:
    def test_there_is_no_burst_and_no_jump(self, make_worm):
        worm = make_worm(twin__late_tolerance_ms=50)
        move = worm.cruise(20)
        targets = [worm.set_point()[1], worm.set_point(late_s=0.012)[1]]
        assert len(worm.step().frames["can0"]) <= 3
        assert (targets[1] - targets[0]) / COUNTS_PER_DEG == pytest.approx(0.06, abs=0.002)
        assert worm.finish(move).result == "done"
        assert worm.position == pytest.approx(20, abs=0.002)

    def test_a_drive_that_takes_it_badly_stops_the_machine(self, worm):
        move = worm.cruise()
        worm.step(late_s=0.02)
        assert "set-point came late (0x8250)" in worm.finish(move).reason
        assert worm.is_parked()

    def test_a_hold_expires_by_the_clock_not_by_the_count_of_cycles(self, make_worm):
        worm = make_worm({"buses.can0.heartbeat_timeout_ms": 1000}, twin__late_tolerance_ms=1000)
        worm.start("jog", speed_deg_s=1, hold_s=0)
        worm.step(late_s=0.32)
        assert worm.signal("state") == "stopping"
