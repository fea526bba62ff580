"""Local and remote control, and the counters that the Machinery model shows."""

import pytest

from runtime.machine.messages import Learned
from tests.support.copying import booting
from tests.support.rig import at_cycle

EXAMPLES = "worm_axis", "shuttle", "screw_platform", "scissor_lift", "machining_centre"


def stored(rig):
    return [Learned(rig.name, *item) for item in rig.machine.memory.export().items()]


def assert_refuses_motion(worm, remedy):
    resting_at = worm.truth("position_deg")
    for command, arguments in (
        ("move_to", {"position_deg": 9}),
        ("jog", {"speed_deg_s": 5}),
        ("enable", {}),
    ):
        call = worm.call(command, **arguments)
        assert (call.result, remedy in call.reason) == ("refused", True)
    worm.do("stop")
    worm.wait(1)
    assert worm.truth("position_deg") == pytest.approx(resting_at, abs=0.002)
    assert worm.signal("control") == "local"


@at_cycle(20)
@pytest.mark.parametrize("by", ["command", "selector"])
def test_going_local_ends_a_remote_move_and_going_back_resumes_nothing(make_worm, by):
    worm = make_worm(io__remote_input=20, after=booting)
    move = worm.start("move_to", position_deg=160)
    worm.wait(1)
    worm.do("go_local") if by == "command" else worm.set(selector_remote=False)
    assert (worm.finish(move).result, move.reason) == ("aborted", "local control took over")
    assert_refuses_motion(worm, "go_remote" if by == "command" else "selector")
    worm.do("go_remote") if by == "command" else worm.set(selector_remote=True)
    worm.wait(1)
    assert (worm.signal("control"), worm.truth("position_deg") < 20) == ("remote", True)
    worm.do("move_to", position_deg=5)


@pytest.mark.parametrize("example", EXAMPLES)
def test_no_command_overrules_the_selector(make_example, example):
    rig = make_example(example, enable=False, io__remote_input=31, twin__selector_remote=False)
    assert [rig.call(c).result for c in ("go_remote", "enable")] == ["refused", "refused"]
    rig.set(selector_remote=True)
    rig.wait(0.1)
    rig.do("enable")


@at_cycle(20)
def test_local_control_outlasts_a_restart(make_worm, worm):
    worm.do("go_local")
    assert_refuses_motion(make_worm(stored=stored(worm), enable=False), "go_remote")


@at_cycle(20)
def test_under_local_control_a_platform_obeys_its_buttons_and_the_networks_stop(make_platform):
    platform = make_platform(enable=False, twin__key=True)
    platform.wait(0.5)
    platform.do("go_local")
    platform.set(buttons=["platform_1"])
    platform.until(lambda: platform.truth("height_m") > 0.2)
    platform.do("stop")
    platform.wait(2)
    assert platform.truth("height_m") < 0.5


@at_cycle(20)
def test_the_counters_go_on_after_a_restart(make_worm, worm):
    for target in (3, 0):
        worm.do("move_to", position_deg=target)
    worm.wait(61)
    again = make_worm(stored=stored(worm))
    assert again.signal("operations") == 2
    assert again.signal("power_on_time_s") == pytest.approx(60 + worm.signal("operating_time_s"))
