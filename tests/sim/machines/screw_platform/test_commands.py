"""Who may command the platform, and for how long."""

import pytest

from tests.sim.machines.screw_platform.common import NEAR, cruise
from tests.support.rig import CYCLE_S, at_cycle


@at_cycle(20)
def test_the_network_may_only_stop_unless_the_plant_file_allows_more(make_platform):
    platform = make_platform(allow_remote=False, enable=False, twin__key=True, **NEAR)
    platform.wait(0.1)
    assert platform.signal("state") == "ready"
    for command, arguments in (
        ("go_to_landing", {"landing": 1}),
        ("disable", {}),
        ("reset", {}),
    ):
        assert "allow_remote" in platform.call(command, **arguments).reason
    platform.hold("platform_2")
    platform.wait(2)
    platform.do("stop")
    where = platform.height
    platform.wait(2)  # the button is still held
    assert 3.1 < where == platform.height


@at_cycle(10)
def test_a_button_moves_it_only_while_it_is_held(make_platform):
    platform = make_platform(**NEAR)
    platform.hold("landing_1")
    platform.wait(2)
    platform.hold()
    platform.wait(0.1)
    assert platform.speed < 0.148
    platform.wait(2)
    assert (platform.speed, platform.truth("unlocked_door")) == (0, -1)
    platform.hold("landing_1")
    platform.wait(6)
    assert (platform.height, platform.truth("unlocked_door")) == (
        pytest.approx(3.5, abs=0.002),
        1,
    )


@at_cycle(20)
def test_the_platform_outranks_a_landing_which_outranks_the_network(make_platform):
    platform = make_platform(twin__start_m=3.5, **NEAR)
    remote = cruise(platform, 2)
    platform.hold("landing_0")
    platform.wait(2)
    assert (remote.result, platform.speed < 0) == ("aborted", True)
    assert platform.call("go_to_landing", landing=2).result == "refused"
    platform.hold("landing_0", "platform_2")
    platform.wait(2)
    assert platform.speed > 0
    platform.hold("landing_1", "platform_2")
    platform.wait(8)
    assert platform.height == pytest.approx(4, abs=0.002)


@at_cycle(20)
def test_a_button_held_through_an_emergency_stop_and_a_reset_starts_nothing(make_platform):
    platform = make_platform(twin__key=True, **NEAR)
    platform.hold("platform_2")
    platform.wait(2)
    platform.fault("emergency_stop")
    platform.wait(1)
    platform.fault("emergency_stop", False)
    platform.hold("platform_2", "reset")
    where = platform.height
    platform.wait(2)
    assert (platform.signal("state"), platform.height) == ("ready", where)


@at_cycle(20)
def test_a_button_that_is_stuck_at_the_start_starts_nothing(make_platform):
    platform = make_platform(twin__key=True, twin__buttons=["platform_1"], enable=False)
    platform.wait(2)
    assert (platform.signal("state"), platform.height) == ("ready", 0)


@at_cycle(20)
def test_turning_the_key_off_stops_and_disables_it(make_platform):
    platform = make_platform(twin__key=True, **NEAR)
    trip = cruise(platform)
    platform.set(key=False)
    platform.wait(0.1)
    platform.hold("reset")  # which must not undo it
    platform.wait(2)
    assert (trip.result, platform.signal("state"), platform.speed) == ("aborted", "disabled", 0)


def test_it_begins_to_stop_within_the_hold_time_and_two_cycles(make_platform):
    platform = make_platform(**NEAR)
    platform.start("go_to_landing", landing=2, hold_s=2)
    renewed_s = 0
    while platform.time_s < renewed_s + 0.3 + CYCLE_S or not renewed_s:
        platform.step()
        renewed_s = platform.time_s if platform.last_inputs.requests else renewed_s
    # By now the drive has the first set-point of the ramp, and takes it at the next SYNC.
    assert platform.machine.mechanism.axis.trajectory.acceleration < 0
    assert platform.speed > 0.149
    platform.wait(0.1)
    assert platform.speed < 0.147
