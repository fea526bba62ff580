"""The rules of motion on fresh commands, their answers, limited waits and hold-to-run."""

import random

import pytest

from runtime.machine.messages import Request
from tests.support.copying import booting
from tests.support.rig import CYCLE_S, accept, at_cycle

STILL_DEG = 0.0005


class TestNothingMovesWithoutAFreshCommand:
    @at_cycle(20)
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

    @at_cycle(20)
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

    @at_cycle(20)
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
        worm = make_worm(enable=False, after=booting)
        if fault:
            worm.fault(fault)
            worm.wait(0.1)
        assert worm.call("stop").result == "done"

    def test_a_command_sent_just_before_a_stop_never_starts(self, worm):
        move = worm.send("worm1.move_to", {"position_deg": 10})
        worm.send("worm1.stop")
        assert worm.drift(0.5) < STILL_DEG
        assert (move.result, move.reason) == ("refused", "a stop overtook it")

    @at_cycle(20)
    def test_a_busy_machine_refuses_at_once_and_queues_nothing(self, worm):
        move = worm.cruise(20)
        other = worm.start("measure_backlash")
        assert other.result == "refused"
        assert "busy with move_to" in other.reason
        assert worm.finish(move).result == "done"
        assert worm.drift(1) < STILL_DEG

    @at_cycle(20)
    def test_a_new_target_takes_over_from_the_running_move(self, worm):
        first = worm.cruise()
        assert worm.move(-3) < 0.002
        assert (first.result, first.reason) == ("aborted", "move_to took over")

    def test_a_bad_argument_is_refused(self, worm):
        for value in (float("nan"), float("inf"), 170.1, "7", True, None):
            assert worm.call("move_to", position_deg=value).result == "refused", value
        assert worm.drift(0.2) < STILL_DEG

    @at_cycle(20)
    @pytest.mark.parametrize("seed", [0, *accept(1, 2, 3)])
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


@at_cycle(20)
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
        worm = make_worm(enable=False, after=booting)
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
