"""The ten rules of docs/explanation/architecture.md, each judged by the twin."""

import random

import numpy as np
import pytest

from runtime.fieldbus.frames import ERROR_FLAG
from runtime.fieldbus.objects import SERIAL
from runtime.machine.messages import Ended, Request
from tests.support.rig import COUNTS_PER_DEG, CYCLE_S, SECOND_MACHINE

STILL_DEG = 0.0005


class TestNothingMovesWithoutAFreshCommand:
    def test_enabling_does_not_move_the_load(self, make_worm):
        worm = make_worm(enable=False, twin__start_deg=40, twin__start_motor_counts=123_456)
        worm.start("enable")
        assert worm.drift(1) < STILL_DEG
        assert worm.truth("drive_state") == "operation enabled"

    def test_the_drive_has_its_actual_position_as_target_before_it_is_enabled(self, make_worm):
        worm = make_worm(enable=False, twin__start_motor_counts=123_456)
        worm.send("worm1.enable")
        sent = [worm.set_point() for _ in range(10)]
        assert {control for control, _, _ in sent} == {0x06, 0x07, 0x0F}
        assert {target for _, target, _ in sent} == {123_456}

    def test_releasing_the_estop_does_not_resume_the_move(self, worm):
        move = worm.cruise()
        worm.fault("emergency_stop")
        assert worm.finish(move).result == "failed"
        worm.fault("emergency_stop", False)
        assert worm.drift(0.5) == 0
        for command in ("reset", "enable"):
            worm.start(command)
            assert worm.drift(1) < STILL_DEG
        assert worm.signal("state") == "ready"

    def test_the_link_coming_back_does_not_resume_the_move(self, worm):
        move = worm.cruise()
        worm.link_up = False
        assert worm.finish(move).result == "aborted"
        assert "link" in move.reason
        worm.link_up = True
        worm.wait(0.05)
        assert worm.drift(1) < STILL_DEG

    def test_a_stale_command_is_refused(self, worm):
        assert worm.call("move_to", position_deg=10, age_s=0.3).result == "refused"
        assert worm.drift(0.5) < STILL_DEG


class TestCommandsAreAnsweredAndEnd:
    def test_stop_acts_in_the_next_cycle_even_if_it_is_stale(self, worm):
        move = worm.cruise()
        axis = worm.machine.mechanism.axis
        stop = worm.start("stop", age_s=5)
        assert axis.trajectory.acceleration < 0
        stopped_from = worm.position
        worm.finish(stop)
        assert (move.result, stop.result) == ("aborted", "done")
        braking_deg = 15 * (15 / 100 + 100 / 1500) / 2
        assert worm.position - stopped_from < braking_deg + 2 * CYCLE_S * 15

    @pytest.mark.parametrize("fault", [None, "emergency_stop", "node_silent"])
    def test_stop_is_accepted_in_any_state(self, make_worm, fault):
        worm = make_worm(enable=False)
        if fault:
            worm.fault(fault)
            worm.wait(0.1)
        assert worm.call("stop").result == "done"

    def test_a_command_sent_just_before_a_stop_never_starts(self, worm):
        move = worm.send("worm1.move_to", {"position_deg": 10})
        worm.send("worm1.stop")
        assert worm.drift(0.5) < STILL_DEG
        assert (move.result, move.reason) == ("refused", "a stop overtook it")

    def test_a_busy_machine_refuses_at_once_and_queues_nothing(self, worm):
        move = worm.cruise(20)
        other = worm.start("measure_backlash")
        assert other.result == "refused"
        assert "busy with move_to" in other.reason
        assert worm.finish(move).result == "done"
        assert worm.drift(1) < STILL_DEG

    def test_a_new_target_takes_over_from_the_running_move(self, worm):
        first = worm.cruise()
        assert worm.move(-3) < 0.002
        assert (first.result, first.reason) == ("aborted", "move_to took over")

    @pytest.mark.parametrize("value", [float("nan"), float("inf"), 170.1, "7", True, None])
    def test_a_bad_argument_is_refused(self, worm, value):
        assert worm.call("move_to", position_deg=value).result == "refused"
        assert worm.drift(0.2) < STILL_DEG

    @pytest.mark.parametrize("seed", range(4))
    def test_every_command_ends_whatever_else_happens(self, make_worm, seed):
        worm, rng, calls = make_worm(seed=seed), random.Random(seed), []
        for _ in range(150):
            command = rng.choice(
                ["enable", "enable", "disable", "stop", "reset", "home", "measure_backlash"]
                + ["move_to", "jog"] * 3
            )
            arguments = {
                "move_to": {"position_deg": rng.uniform(-5, 5)},
                "jog": {"speed_deg_s": rng.uniform(-15, 15), "hold_s": 0.2},
            }.get(command, {})
            calls.append(worm.start(command, **arguments))
            fault = rng.choice(list(worm.twin.faults)) if rng.random() < 0.05 else None
            if fault:
                worm.fault(fault)
            worm.wait(rng.expovariate(5))
            if fault:
                worm.fault(fault, False)
            assert "worm1.internal_error" not in worm.alarms()
        worm.call("stop")
        worm.wait(6)
        assert {call.result for call in calls} >= {"done", "refused", "aborted"}
        assert "running" not in {call.result for call in calls}


class TestEveryWaitHasALimit:
    def test_a_search_for_a_missing_switch_ends_after_a_bounded_way(self, make_worm):
        worm = make_worm(
            min_deg=-10,
            max_deg=10,
            homing="switch",
            home_deg=-9,
            twin__home_switch_deg=-300,
            twin__limit_switch_margin_deg=50,
        )
        assert worm.call("home").result == "failed"
        assert worm.alarms() == ["worm1.homing_failed"]
        assert worm.position == pytest.approx(-22, abs=0.1)

    def test_a_drive_that_will_not_enable_is_given_up(self, make_worm):
        worm = make_worm(enable=False)
        worm.twin.drive._obey = lambda controlword: None
        call = worm.call("enable")
        assert call.result == "failed"
        assert 'stays in "switch on disabled"' in call.reason
        assert worm.is_parked()

    def test_a_command_that_outlasts_its_own_estimate_is_stopped(self, worm):
        worm.machine.mechanism.work = lambda: False
        call = worm.call("move_to", position_deg=1)
        assert (call.result, worm.alarms()) == ("failed", ["worm1.timeout"])
        assert worm.is_parked()

    def test_feeling_for_a_flank_with_a_frozen_encoder_ends(self, worm):
        worm.fault("encoder_frozen")
        assert worm.call("move_to", position_deg=0.01).result == "failed"
        assert worm.position < 0.55


class TestHoldToRun:
    def test_a_jog_runs_while_renewed_and_slows_within_the_hold_time(self, worm):
        jog = worm.start("jog", speed_deg_s=10, hold_s=1.0)
        worm.wait(1.2)
        assert worm.truth("speed_deg_s") == pytest.approx(10, rel=0.02)
        worm.wait(0.14)
        assert worm.truth("speed_deg_s") < 9.5
        assert (worm.finish(jog).result, jog.reason) == ("aborted", "it was not renewed in time")

    @pytest.mark.parametrize(("sender", "age_s"), [("other", 0.0), ("simulation", 0.26)])
    def test_a_foreign_or_stale_renewal_does_not_count(self, worm, sender, age_s):
        jog = worm.start("jog", speed_deg_s=10, hold_s=0)
        renewal = {"command_id": jog.command_id}
        for _ in range(150):
            worm.machine.take(Request("worm1", "renew", renewal, sender=sender, age_s=age_s))
            worm.step()
        assert jog.result == "aborted"
        assert worm.position < 4

    def test_a_speed_that_is_only_rounding_residue_is_refused(self, worm):
        assert worm.call("jog", speed_deg_s=1e-10).result == "refused"

    def test_a_renewal_cannot_revive_an_expired_jog(self, worm):
        jog = worm.call("jog", speed_deg_s=10, hold_s=0)
        worm.wait(0.05)
        assert worm.call("renew", command_id=jog.command_id).result == "refused"
        assert worm.drift(0.5) < STILL_DEG


class TestLimits:
    def test_the_soft_limit_applies_to_the_load_not_the_motor(self, make_worm):
        worm = make_worm(max_deg=10, twin__backlash_deg=0.3)
        worm.move(-5)
        assert worm.call("jog", speed_deg_s=15).result == "done"
        worm.wait(0.05)
        assert worm.position == pytest.approx(10, abs=0.003)
        assert worm.call("jog", speed_deg_s=1).result == "refused"

    def test_motor_set_points_stay_within_limits_with_compensation(self, make_worm):
        worm, rng, sent = make_worm(twin__backlash_deg=0.3), random.Random(1), []
        for _ in range(40):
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


class TestLearnedValues:
    @staticmethod
    def teach(worm):
        for target in (15, -15, 14, -14, 0):
            worm.move(target)
        return worm.learned()

    def test_they_are_unknown_until_enough_reversals_qualify(self, worm):
        worm.move(3)
        worm.move(0)
        assert (worm.signal("backlash_valid"), worm.signal("backlash_deg")) == (False, None)
        worm.move(3)
        worm.move(0)
        assert worm.signal("backlash_valid")

    def test_a_stroke_with_a_failing_encoder_teaches_nothing(self, worm):
        for target in (15, -15, 14, -14, 0):
            worm.move(target)
        move = worm.cruise(14)
        before = worm.machine.mechanism.export_learned()
        worm.fault("encoder_frozen")
        assert worm.finish(move).result == "failed"
        assert worm.machine.mechanism.export_learned() == before

    def test_the_compensation_is_bounded_whatever_was_learned(self, make_worm):
        (learned,) = self.teach(make_worm())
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
        stored = self.teach(make_worm(compensation="feedforward"))
        worm = make_worm(stored=stored, compensation="feedforward", twin__start_motor_counts=999)
        assert worm.signal("backlash_deg") == pytest.approx(0.061, rel=0.05)
        worm.move(8)  # finds where the new count lies in the backlash
        assert worm.move(7.99) < 0.002  # too short to learn from: this is the stored table

    @pytest.mark.parametrize("other", [{"twin__serial": 2}, {"encoder__zero_counts": 5000}])
    def test_they_are_not_restored_onto_another(self, make_worm, other):
        stored = self.teach(make_worm())
        assert make_worm(stored=stored, **other).signal("backlash_deg") is None

    def test_they_are_dropped_when_a_device_is_swapped_while_running(self, worm):
        for target in (3, 0, 3, 0):
            worm.move(target)
        worm.twin.encoder.dictionary.store(SERIAL, 77)
        worm.twin.encoder.reboot()
        worm.wait(1)
        worm.do("reset")
        assert worm.signal("backlash_deg") is None


class TestHeartbeat:
    def test_drive_and_brake_go_safe_when_the_cycle_stops(self, make_worm):
        worm = make_worm(twin__late_tolerance_ms=5000)
        worm.cruise()
        for _ in range(round(0.25 / CYCLE_S)):
            worm.world.advance(CYCLE_S)
        assert worm.is_parked()
        assert worm.truth("drive_error_code") == 0x8130

    def test_a_clean_shutdown_ramps_down_and_leaves_no_fault(self, worm):
        move = worm.cruise()
        worm.shutting_down = True
        order = []
        while not worm.controller.safe:
            worm.step()
            now = (worm.truth("speed_deg_s") != 0, not worm.truth("brake_closed"))
            now += (worm.twin.drive.has_torque,)
            order += [now] if now not in order else []
        assert order == [(1, 1, 1), (0, 1, 1), (0, 0, 1), (0, 0, 0)]
        assert move.result == "aborted"
        assert worm.start("enable").result == "refused"
        for frame in worm.controller.finish().frames["can0"]:
            worm.world.wires["can0"].from_master(*frame)
        worm.world.advance(1.0)
        assert worm.truth("drive_state") == "switch on disabled"

    def test_a_shutdown_that_would_ramp_for_too_long_ends_in_a_quick_stop(self, make_worm):
        worm = make_worm(endless=True, max_acceleration_deg_s2=0.5)
        worm.start("jog", speed_deg_s=10)
        worm.wait(20)
        worm.shutting_down = True
        worm.wait(11)
        assert worm.controller.safe
        assert worm.is_parked()


class TestFeedback:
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


class TestAlarms:
    ERROR_WARNING = (ERROR_FLAG | 0x04, bytes([0, 0x08, 0, 0, 0, 0, 0, 0]))
    ERROR_PASSIVE = (ERROR_FLAG | 0x04, bytes([0, 0x20, 0, 0, 0, 0, 0, 0]))

    def test_a_warning_stops_nothing_and_clears_by_itself(self, worm):
        worm.world.wires["can0"].to_master.append(self.ERROR_WARNING)
        worm.step()
        assert worm.signal("first_alarm_text") == "can0: error count at warning level"
        assert worm.move(40) < 0.002
        assert worm.alarms() == []

    def test_a_blocking_alarm_lets_the_move_finish_but_no_other_start(self, worm):
        move = worm.cruise(12)
        worm.world.wires["can0"].to_master.append(self.ERROR_PASSIVE)
        assert worm.finish(move).result == "done"
        assert "error-passive" in worm.call("move_to", position_deg=0).reason

    def test_a_limit_switch_blocks_one_direction(self, make_worm):
        worm = make_worm(max_deg=10, twin__limit_switch_margin_deg=-5)
        assert "overtravel" in worm.call("move_to", position_deg=9).reason
        assert worm.is_parked()
        worm.do("reset")
        worm.do("enable")
        assert worm.alarms() == ["worm1.positive_limit"]
        assert worm.call("move_to", position_deg=9).result == "refused"
        assert worm.call("jog", speed_deg_s=1).result == "refused"
        assert worm.move(0) < 0.002
        assert worm.alarms() == []

    def test_a_ramp_stop_brakes_only_at_rest_and_a_quick_stop_at_once(self, make_worm):
        distances = {}
        for alarm in ("not_in_position", "node_error"):
            worm = make_worm()
            move, start = worm.cruise(), worm.position
            worm.machine.alarms.activate(alarm, "test")
            while not worm.truth("brake_closed"):
                worm.step()
            distances[alarm] = worm.position - start
            assert worm.finish(move).result == "failed"
            assert worm.is_parked()
        assert distances["node_error"] < 0.8
        assert distances["not_in_position"] == pytest.approx(1.7, abs=0.1)

    def test_a_stopping_alarm_latches_and_the_first_cause_is_kept(self, worm):
        worm.fault("emergency_stop")
        worm.wait(0.05)
        worm.fault("drive_fault")
        worm.wait(0.05)
        worm.fault("emergency_stop", False)
        worm.wait(1)
        assert worm.alarms() == ["worm1.emergency_stop", "worm1.drive_fault"]
        assert "stopped by emergency_stop" in worm.call("enable").reason

    @pytest.mark.parametrize("trouble", ["drive_fault", "node_silent", "exception"])
    def test_one_machines_fault_leaves_the_other_running(self, make_worm, trouble):
        worm = make_worm(SECOND_MACHINE)
        worm.finish(worm.send("worm2.enable"))
        other = worm.send("worm2.move_to", {"position_deg": 20})
        move = worm.cruise()
        if trouble == "exception":
            worm.machine.mechanism.work = lambda: 1 / 0
        else:
            worm.fault(trouble)
        assert worm.finish(move).result == "failed"
        assert worm.finish(other).result == "done"
        assert worm.world.truth()["worm2.position_deg"] == pytest.approx(20, abs=0.002)
        assert worm.is_parked()

    def test_an_exception_in_every_cycle_still_parks_the_machine_and_ends_its_commands(self, worm):
        worm.cruise()
        worm.machine.mechanism.supervise = lambda causes: 1 / 0
        events = [event for _ in range(1000) for event in worm.step().events]
        assert [e.result for e in events if isinstance(e, Ended)] == ["failed"]
        assert "ZeroDivisionError" in worm.signal("first_alarm_text")
        assert worm.truth("brake_closed")
        assert worm.truth("speed_deg_s") == 0
        assert worm.call("stop").result == "done"
