"""The rules of motion on the heartbeat and on alarms."""

import pytest

from runtime.fieldbus.frames import ERROR_FLAG
from runtime.machine.messages import Ended
from tests.support.copying import booting
from tests.support.rig import CYCLE_S, SECOND_MACHINE, at_cycle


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

    @at_cycle(20)
    def test_a_shutdown_that_would_ramp_for_too_long_ends_in_a_quick_stop(self, make_worm):
        worm = make_worm(endless=True, max_acceleration_deg_s2=0.5)
        worm.start("jog", speed_deg_s=10)
        worm.until(lambda: worm.truth("speed_deg_s") > 6)  # from which it would ramp for 12 s
        worm.shutting_down = True
        worm.wait(11)
        assert worm.controller.safe
        assert worm.is_parked()


class TestAlarms:
    ERROR_WARNING = (ERROR_FLAG | 0x04, bytes([0, 0x08, 0, 0, 0, 0, 0, 0]))
    ERROR_PASSIVE = (ERROR_FLAG | 0x04, bytes([0, 0x20, 0, 0, 0, 0, 0, 0]))

    @at_cycle(20)
    def test_a_warning_stops_nothing_and_clears_by_itself(self, worm):
        worm.world.wires["can0"].to_master.append(self.ERROR_WARNING)
        worm.step()
        assert worm.signal("first_alarm_text") == "can0: error count at warning level"
        assert worm.move(40) < 0.002
        assert worm.alarms() == []

    @at_cycle(20)
    def test_a_blocking_alarm_lets_the_move_finish_but_no_other_start(self, worm):
        move = worm.cruise(12)
        worm.world.wires["can0"].to_master.append(self.ERROR_PASSIVE)
        assert worm.finish(move).result == "done"
        assert "error-passive" in worm.call("move_to", position_deg=0).reason

    @at_cycle(20)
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
            worm = make_worm(after=booting)
            move, start = worm.cruise(), worm.position
            worm.machine.alarms.activate(alarm, "test")
            while not worm.truth("brake_closed"):
                worm.step()
            distances[alarm] = worm.position - start
            assert worm.finish(move).result == "failed"
            assert worm.is_parked()
        assert distances["node_error"] < 0.8
        assert distances["not_in_position"] == pytest.approx(1.7, abs=0.1)

    @at_cycle(20)
    def test_a_stopping_alarm_latches_and_the_first_cause_is_kept(self, worm):
        worm.fault("emergency_stop")
        worm.wait(0.05)
        worm.fault("drive_fault")
        worm.wait(0.05)
        worm.fault("emergency_stop", False)
        worm.wait(1)
        assert worm.alarms() == ["worm1.emergency_stop", "worm1.drive_fault"]
        assert "stopped by emergency_stop" in worm.call("enable").reason

    @at_cycle(20)
    @pytest.mark.parametrize("trouble", ["drive_fault", "node_silent", "exception"])
    def test_one_machines_fault_leaves_the_other_running(self, make_worm, trouble):
        worm = make_worm(SECOND_MACHINE, after=booting)
        worm.finish(worm.send("worm2.enable"))
        other = worm.send("worm2.move_to", {"position_deg": 15})
        move = worm.cruise()
        if trouble == "exception":
            worm.machine.mechanism.work = lambda: 1 / 0
        else:
            worm.fault(trouble)
        assert worm.finish(move).result == "failed"
        assert worm.finish(other).result == "done"
        assert worm.world.truth()["worm2.position_deg"] == pytest.approx(15, abs=0.002)
        assert worm.is_parked()

    def test_an_exception_in_every_cycle_still_parks_the_machine_and_ends_its_commands(self, worm):
        worm.cruise()
        worm.machine.mechanism.supervise = lambda causes: 1 / 0
        events = [event for _ in range(600) for event in worm.step().events]
        assert [e.result for e in events if isinstance(e, Ended)] == ["failed"]
        assert "ZeroDivisionError" in worm.signal("first_alarm_text")
        assert worm.truth("brake_closed")
        assert worm.truth("speed_deg_s") == 0
        assert worm.call("stop").result == "done"
