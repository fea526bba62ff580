"""Buttons, holding to run, and the pause of a descent."""

import pytest

from tests.sim.machines.scissor_lift.common import CLOSED_M, PAUSE_M, cruise
from tests.support.rig import CYCLE_S, at_cycle


def test_it_begins_to_stop_within_the_hold_time_and_two_cycles(make_scissor):
    lift = make_scissor(twin__start_m=3)
    lift.start("move_to", height_m=6, hold_s=3)
    renewed_s = 0
    while lift.time_s < renewed_s + 0.3 + CYCLE_S or not renewed_s:
        lift.step()
        renewed_s = lift.time_s if lift.last_inputs.requests else renewed_s
    assert lift.machine.mechanism.flow.reference.acceleration < 0
    assert lift.speed > 0.14
    lift.wait(1.5)
    assert abs(lift.speed) < 0.005


@at_cycle(20)
def test_its_buttons_work_where_the_network_may_not(make_scissor):
    lift = make_scissor(allow_remote=False, enable=False, twin__key=True, twin__start_m=2)
    assert "allow_remote" in lift.call("move_to", height_m=3).reason
    lift.hold("up")
    lift.wait(4)
    lift.hold()
    lift.wait(2)
    assert (2.4 < lift.height < 2.7, lift.signal("state")) == (True, "ready")
    lift.hold("down")
    lift.until(lambda: lift.height < PAUSE_M + 0.005, 15)
    lift.wait(4)  # held through the pause, which needs a new press
    assert lift.height == pytest.approx(PAUSE_M, abs=0.005)
    lift.hold()
    lift.wait(0.1)
    lift.hold("down")
    lift.wait(8)
    assert lift.height == pytest.approx(CLOSED_M, abs=0.001)


@at_cycle(20)
def test_a_button_takes_over_from_the_network_even_the_other_way(make_scissor):
    lift = make_scissor(twin__start_m=3)
    remote = cruise(lift, 6)
    lift.hold("down")
    lift.wait(4)
    assert (remote.result, lift.speed < -0.1) == ("aborted", True)


@at_cycle(10)
def test_the_descent_pauses_and_needs_a_new_command_after_three_seconds(make_scissor):
    lift = make_scissor(twin__start_m=2)
    assert lift.call("move_to", height_m=0).result == "aborted"
    lift.wait(2.5)
    assert "command again in 0.5 s" in lift.call("move_to", height_m=0).reason
    lift.wait(0.6)
    assert lift.height == pytest.approx(PAUSE_M, abs=0.005)
    lift.do("move_to", height_m=0)


@at_cycle(20)
def test_creeping_down_in_short_presses_does_not_get_round_the_pause(make_scissor):
    lift, refused_at_m = make_scissor(twin__start_m=1.65), []
    while lift.height > PAUSE_M - 0.1:
        assert lift.time_s < 60
        if "command again" in lift.call("move_to", height_m=0, hold_s=0.4).reason:
            refused_at_m.append(lift.height)
        lift.wait(0.1)
    assert len(refused_at_m) > 20  # for most of 3 s
    assert refused_at_m == pytest.approx([PAUSE_M] * len(refused_at_m), abs=0.03)


@at_cycle(20)
@pytest.mark.parametrize("state", ["moving", "closing"])
def test_taking_over_does_not_get_round_the_pause(make_scissor, state):
    lift = make_scissor(twin__start_m=2.2)
    lift.start("move_to", height_m=0)
    lift.until(lambda: lift.height < 1.62 and lift.machine.mechanism.flow.chart.state == state)
    lift.hold("down")
    lift.wait(6)
    assert lift.height == pytest.approx(PAUSE_M, abs=0.03)
