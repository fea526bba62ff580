"""Faults of the drive, the encoder and the bus."""

import pytest

from machines.worm_axis.twin import WormTwin
from tests.support.rig import accept, at_cycle

FIRST_CAUSES = {
    "encoder_frozen": {"encoders_disagree"},
    "encoder_jump": {"encoders_disagree"},
    "jam": {"following_error", "encoders_disagree"},
    "drive_fault": {"drive_fault"},
    "drive_reboot": {"node_lost"},
    "node_silent": {"node_lost"},
    "encoder_silent": {"node_lost"},
    "io_silent": {"node_lost"},
    "bus_off": {"bus_fault"},
    "cable_out": {"node_lost"},
    "emergency_stop": {"emergency_stop"},
}


def cruising(worm):
    worm.cruise()


@pytest.mark.parametrize("mode", ["csp", *accept("csv")])
@pytest.mark.parametrize("fault", WormTwin.faults)
def test_a_fault_in_mid_move_parks_the_axis_and_a_reset_brings_it_back(make_worm, fault, mode):
    worm = make_worm(drive__mode=mode, after=cruising)
    move, start = worm.started, worm.position
    worm.fault(fault)
    assert worm.finish(move).result == "failed"
    assert worm.signal("first_alarm") in FIRST_CAUSES[fault]
    worm.until(worm.is_parked, 1.5)
    worm.wait(0.2)
    assert worm.is_parked()
    assert worm.position - start < 1.5
    assert worm.call("move_to", position_deg=0).result == "refused"
    worm.fault(fault, False)
    worm.wait(0.1)
    worm.do("reset")
    assert worm.is_parked()
    assert worm.alarms() == []
    worm.do("enable")
    assert worm.move(4) < 0.002


@at_cycle(20)
@pytest.mark.parametrize("fault", ["node_silent", "bus_off", *accept("io_silent")])
def test_a_reset_fails_while_the_cause_is_there(worm, fault):
    worm.fault(fault)
    worm.wait(2)
    reset = worm.call("reset")
    assert reset.result == "failed"
    assert reset.reason.partition(":")[0] in FIRST_CAUSES[fault]
    assert worm.signal("state") == "fault"


def test_a_reset_is_refused_while_the_estop_is_pressed(worm):
    worm.fault("emergency_stop")
    worm.wait(0.5)
    assert "release it first" in worm.call("reset").reason


def test_the_drives_error_is_told_in_words(worm):
    worm.fault("drive_fault")
    worm.wait(0.02)
    text = "the drive (node 1): overvoltage, often from braking (0x3210)"
    assert worm.signal("first_alarm_text") == text


def test_a_slow_push_against_a_jam_is_a_stall(make_worm):
    worm = make_worm(compensation="none", following_error_deg=0.4)
    jog = worm.start("jog", speed_deg_s=0.2)
    worm.wait(0.5)
    worm.fault("jam")
    assert worm.finish(jog).reason.startswith("stall")


def test_the_allowed_following_error_grows_with_speed(make_worm):
    """The same hitch in the set-points passes at full speed, and trips if speed earns nothing."""
    results = []
    for lag_ms in (20, 0):
        worm = make_worm(following_lag_ms=lag_ms, twin__late_tolerance_ms=50)
        move = worm.cruise(20)
        worm.step(late_s=0.012)
        results.append(worm.finish(move).reason.partition(":")[0])
    assert results == ["", "following_error"]


def test_a_drive_that_drops_out_by_itself_is_not_enabled_again(worm):
    move = worm.cruise()
    worm.world.wires["can0"].from_master(0x201, bytes(8))  # "disable voltage", behind its back
    assert "by itself" in worm.finish(move).reason
    assert worm.is_parked()


def test_a_drive_that_was_left_in_fault_needs_a_reset_after_the_start(make_worm):
    worm = make_worm(enable=False, prepare=lambda twin: twin.drive.on_communication_error(0x8130))
    assert "master heartbeat lost" in worm.signal("first_alarm_text")
    worm.do("reset")
    worm.do("enable")


def test_error_passive_at_the_drive_gets_the_communication_reset_that_it_needs(worm):
    worm.twin.drive.on_communication_error(0x8130)
    worm.wait(1)
    assert worm.alarms() == ["worm1.drive_fault"]
    worm.do("reset")
    worm.do("enable")


def test_an_emergency_message_from_the_encoder_stops_the_machine(worm):
    move = worm.cruise()
    worm.twin.encoder.send_emergency(0x7320)
    assert "the encoder (node 2): position sensor error" in worm.finish(move).reason
    worm.do("reset")


def test_after_the_encoders_disagreed_only_home_makes_the_loads_encoder_trusted_again(worm):
    worm.fault("encoder_jump")
    worm.wait(0.5)
    worm.do("reset")
    worm.do("enable")
    assert worm.signal("position_deg") is None
    assert "send home first" in worm.call("move_to", position_deg=-170).reason
    worm.do("home")
    assert worm.signal("position_deg") == pytest.approx(2, abs=0.003)


def test_the_position_is_not_published_while_the_encoders_disagree(worm):
    worm.fault("encoder_jump")
    worm.wait(0.02)
    assert worm.signal("position_deg") is None
