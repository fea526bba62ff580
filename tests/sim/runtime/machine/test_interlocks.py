"""What control gives a screen: the reasons for blocked commands, letting go, and sound values."""

import random

import pytest

from hmi.demo import plant as demo_plant
from runtime.base.checkpoints import export_state
from runtime.machine.messages import LET_GO, Answer, Request
from runtime.twin.world import World
from tests.support.rig import at_cycle


def some_arguments(command):
    return {
        a.name: a.choices[0] if a.choices else a.value_type(a.high)
        for a in command.arguments
        if a.value_type is not str or a.choices
    }


def take(rig, command, **fields):
    rig.machine.take(Request(rig.name, command, remote=True, **fields))
    (answer,) = (event for event in rig.step().events if isinstance(event, Answer))
    return answer


def assert_asking_changes_nothing(rig):
    before = export_state(rig.controller)
    rig.machine.interlocks()
    assert export_state(rig.controller) == before


def assert_blocked_commands_are_refused_for_their_reasons(rig):
    blocked = rig.machine.interlocks().commands
    for name, reason in blocked.items():
        arguments = some_arguments(rig.plant.declaration(rig.name).command[name])
        rig.machine.take(Request(rig.name, name, arguments))
        assert rig.machine.commands.events[-1].reason == reason
    return blocked


@at_cycle(20)
@pytest.mark.parametrize("example", ["worm_axis", "shuttle", "screw_platform", "scissor_lift"])
def test_a_command_is_shown_as_blocked_only_for_the_reason_that_it_is_refused_for(
    make_example, example
):
    rig = make_example(example)
    rng, reasons = random.Random(1), set()
    commands = [c for c in rig.plant.declaration(rig.name).commands if c.name != "go_local"]
    for turn in range(30):
        rig.twin.set_fault("emergency_stop", turn == 25)
        command = rng.choice(commands)
        rig.start(command.name, **some_arguments(command))
        rig.wait(rng.choice((0, 0.3)))
        if turn % 5 == 0:
            assert_asking_changes_nothing(rig)
        reasons |= set(assert_blocked_commands_are_refused_for_their_reasons(rig).values())
    assert len(reasons) >= 5


@at_cycle(20)
def test_a_kinds_own_reasons_are_known_before_the_command(
    make_worm, make_platform, make_clutch_shuttle
):
    worm, platform, shuttle = make_worm(homing="switch"), make_platform(), make_clutch_shuttle()
    platform.set(open_door=0)
    platform.wait(0.5)
    shuttle.call("lift_up", hold_s=3)
    for rig, command, part in (
        (worm, "move_to", "send home first"),
        (platform, "lubricate", "the door at landing 0 is open"),
        (shuttle, "store", "not down; send recover"),
    ):
        assert part in rig.machine.interlocks().commands[command]
    for rig in (worm, shuttle):
        assert_asking_changes_nothing(rig)
        assert_blocked_commands_are_refused_for_their_reasons(rig)


def test_letting_go_ends_only_its_senders_held_command(worm):
    take(worm, "move_to", arguments={"position_deg": 3}, sender="a")
    assert not take(worm, LET_GO, sender="a").command_id
    worm.until(lambda: worm.signal("state") == "ready")
    assert worm.truth("position_deg") == pytest.approx(3, abs=0.002)
    take(worm, "jog", arguments={"speed_deg_s": 5}, sender="a")
    assert (take(worm, LET_GO, sender="b").command_id, worm.signal("state")) == (0, "busy")
    assert take(worm, LET_GO, sender="a", age_s=9).command_id
    assert (worm.signal("state") != "busy", worm.signal("refusal")) == (True, "")


@at_cycle(20)
def test_a_local_screen_moves_it_under_local_control_but_not_past_a_silent_link(worm):
    worm.do("go_local")
    take(worm, "move_to", arguments={"position_deg": 90}, local=True)
    worm.wait(1)
    worm.link_up = False
    worm.wait(1)
    assert (5 < worm.truth("position_deg") < 20, worm.signal("state")) == (True, "ready")


def test_no_screen_moves_people_without_allow_remote(make_platform):
    platform = make_platform(allow_remote=False, enable=False)
    reason = take(platform, "enable", local=True).reason
    assert ("allow_remote" in reason, platform.machine.interlocks().local) == (True, reason)


def test_each_twin_tells_which_of_its_faults_stand():
    world = World(demo_plant.combine([])[0])
    for twin in world.twins.values():
        for fault in twin.faults:
            twin.set_fault(fault, True)
        assert twin.active == set(twin.faults)


@at_cycle(20)
def test_a_scissor_lift_whose_hose_has_burst_shows_no_load(make_scissor):
    lift = make_scissor(twin__start_m=2, twin__load_kg=200)
    lift.twin.set_fault("hose_burst", True)
    lift.wait(2)
    assert (lift.signal("first_alarm"), lift.signal("load_kg")) == ("hose_burst", None)
