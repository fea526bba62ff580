"""A device that answers SYNC one or two cycles late is allowed for, and a later one refused."""

import pytest

from tests.support.device_files import habits
from tests.support.rig import (
    SECOND_MACHINE,
    accept,
    lose_frames,
)


def learn(worm):
    errors = [worm.move(target) for target in (4, 0, 4, 0)]
    assert max(errors) < 0.002
    return worm.signal("backlash_deg")


@pytest.mark.parametrize(
    ("device", "delay_ms"),
    [("encoder", 8), ("drive", 4), (None, 8), *accept(("encoder", 4), ("drive", 8), (None, 4))],
)
def test_the_delay_is_measured_and_the_backlash_is_learned_right(make_worm, device, delay_ms):
    worm = make_worm(**habits(device, feedback_delay_ms=delay_ms))
    assert learn(worm) == pytest.approx(0.061, rel=0.05)
    worm.cruise()
    assert worm.signal("position_deg") == pytest.approx(worm.position, abs=0.003)


@pytest.mark.parametrize("truly_late", [True, False])
def test_prompt_answers_of_which_one_is_owed_are_not_guessed_at(make_worm, truly_late):
    """It sends each reading with the next SYNC, or it passes over the first SYNC."""

    def prepare(twin):
        held, send = [], twin.encoder._send_pdo

        def send_pdo(*frame):
            if held:
                send(*(held.pop() if truly_late else frame))
            held[:] = [frame]

        twin.encoder.on_reset, twin.encoder._send_pdo = lambda whole: held.clear(), send_pdo

    refused = make_worm(enable=False, prepare=prepare)
    assert "Set feedback_delay_cycles to 1 or 0" in refused.signal("first_alarm_text")
    worm = make_worm(prepare=prepare, encoder__feedback_delay_cycles=int(truly_late))
    assert learn(worm) == pytest.approx(0.061, rel=0.05)


def test_one_cycle_that_begins_in_operation_is_allowed_for(worm):
    worm.set(habits=[{"device": "encoder", "feedback_delay_ms": 4}])
    assert learn(worm) == pytest.approx(0.061, rel=0.05)


@pytest.mark.parametrize("reboots", [False, True])
@pytest.mark.slow
def test_more_that_begins_in_operation_stops_the_machine_until_it_has_been_measured(
    make_worm, reboots
):
    # A reset gives up only after the longest boot time.
    worm = make_worm(drive__boot_time_s=1, encoder__boot_time_s=1, io__boot_time_s=1)
    worm.set(habits=[{"device": "encoder", "feedback_delay_ms": 8}])
    if reboots:
        worm.set(reboot_device="encoder")
    worm.wait(0.3)
    assert worm.signal("first_alarm") == "node_lost"
    worm.wait(0.5)
    assert "Restart mekik" in worm.call("reset").reason
    worm.restart_control()
    worm.do("enable")
    assert learn(worm) == pytest.approx(0.061, rel=0.05)


def test_a_lost_first_answer_is_not_taken_for_a_delay(make_worm):
    answers = []

    def prepare(twin):
        lose_frames(
            twin.encoder.wire,
            lambda i, _: i == 0x182 and not answers.append(i) and len(answers) == 1,
        )

    assert learn(make_worm(prepare=prepare)) == pytest.approx(0.061, rel=0.05)


def test_more_than_two_cycles_is_refused(make_worm):
    worm = make_worm(enable=False, **habits("encoder", feedback_delay_ms=12))
    assert "answers SYNC 12 ms late, but only 2 cycles (8 ms)" in worm.signal("first_alarm_text")


def test_the_delay_is_remembered_while_the_device_restarts_beside_a_moving_machine(make_worm):
    worm = make_worm(SECOND_MACHINE, **habits("encoder", feedback_delay_ms=8))
    worm.finish(worm.send("worm2.enable"))
    other = worm.send("worm2.move_to", {"position_deg": 45})
    worm.set(reboot_device="encoder")
    worm.wait(1)
    for command in ("reset", "enable"):
        worm.do(command)
    assert learn(worm) == pytest.approx(0.061, rel=0.05)
    assert other.result == "done"
