"""What keeps a commissioning move safe, in the guided check and in identification."""

import math
import os
import signal

import pytest

from runtime.commissioning.guided import check_wiring
from runtime.commissioning.identification import identify
from runtime.fieldbus import objects
from tests.support.rig import at_cycle

WORM, PLATFORM = "worm_axis", "screw_platform"


@at_cycle(20)
@pytest.mark.parametrize("procedure", [check_wiring, identify])
def test_no_drive_gets_torque_unless_the_emergency_stop_has_answered(carry_out, procedure):
    torque = []
    built = {"io.emergency_input": 5}
    run = carry_out(
        procedure, WORM, built, each_cycle=lambda twin: torque.append(twin.drive.has_torque)
    )
    assert (any(torque), len(run.findings.unchecked)) == (False, 1)


@at_cycle(10)
@pytest.mark.parametrize("margin_deg", [2, 0.5])
def test_the_move_is_small_and_slow_ends_at_a_switch_and_leaves_the_drive_as_found(
    carry_out, margin_deg
):
    seen = []
    run = carry_out(
        check_wiring,
        WORM,
        {"drive.reversed": True},
        twin__start_deg=-170,
        twin__limit_switch_margin_deg=margin_deg,
        each_cycle=lambda twin: seen.append((twin.gear.load_rad, twin.gear.motor_rad_s / 1320)),
    )
    positions, speeds = ([*map(math.degrees, series)] for series in zip(*seen, strict=True))
    assert min(margin_deg, 1.9) < -170 - min(positions) < margin_deg + 0.15
    assert max(map(abs, speeds)) < 0.25 * 15
    assert positions[-1] == pytest.approx(-170, abs=0.07)
    drive = run.twin.drive
    assert (run.mistakes, drive.state, run.twin.brake.closed) == (
        ["reversed_motor"],
        "switch on disabled",
        True,
    )
    assert drive.dictionary[objects.MAXON_CURRENT_LIMIT] == math.ceil(5000 * 0.15 / 0.112)


@at_cycle(10)
@pytest.mark.parametrize("procedure", [check_wiring, identify])
@pytest.mark.parametrize("cause", ["emergency_stop", "door_forced", "sensitive_edge", "ctrl_c"])
def test_the_usual_guards_end_a_move(carry_out, procedure, cause):
    heights = []

    def each_cycle(twin):
        heights.append(twin.screw.height_m)
        if heights[-1] > 0.008 >= max(heights[-2:][0], 0):
            os.kill(os.getpid(), signal.SIGINT) if cause == "ctrl_c" else twin.set_fault(
                cause, True
            )

    run = carry_out(procedure, PLATFORM, each_cycle=each_cycle)
    assert 0.008 < heights[-1] <= max(heights) < 0.011
    assert (run.twin.drive.has_torque, run.twin.brake.closed) == (False, True)
    named = {"ctrl_c": [], "emergency_stop": [cause]}.get(cause, ["interlock"])
    assert (run.mistakes, run.interrupted) == (named, cause == "ctrl_c")


@at_cycle(10)
def test_a_drive_that_drops_out_on_its_own_ramp_has_the_brake_closed_at_once(carry_out):
    def each_cycle(twin):
        if twin.drive.state == "quick stop active":
            twin.drive._go("switch on disabled")

    assert carry_out(identify, PLATFORM, each_cycle=each_cycle).mistakes == ["drive_fault"]


@at_cycle(10)
@pytest.mark.parametrize("procedure", [check_wiring, identify])
@pytest.mark.parametrize("breaks_at_m", [0, 1.51])
def test_a_load_that_runs_ahead_of_its_motor_is_braked_and_gives_no_settings(
    carry_out, procedure, breaks_at_m
):
    def each_cycle(twin):
        if twin.screw.height_m > breaks_at_m:
            twin.set_fault("belt_broken", True)

    run = carry_out(
        procedure, PLATFORM, each_cycle=each_cycle, twin__start_m=1.5, twin__friction=0.06
    )
    assert (run.mistakes, run.findings.settings) == (["load_runs"], {})
    assert run.twin.screw.height_m > 1.44
