"""An axis holds its load and positions it, however it is wired."""

import random

import pytest

from tests.support.copying import booting
from tests.support.rig import at_cycle


def test_the_brake_opens_after_the_drive_has_torque_and_before_the_machine_is_ready(make_worm):
    worm = make_worm(enable=False, after=booting)
    enable, order = worm.start("enable"), []
    while enable.result == "running":
        order.append((worm.twin.drive.has_torque, not worm.truth("brake_closed")))
        worm.step()
    assert list(dict.fromkeys(order)) == [(False, False), (True, False), (True, True)]


def test_a_gear_that_does_not_self_lock_keeps_its_load_across_disable_and_enable(make_worm):
    worm = make_worm(
        enable=False, gear__friction=0.02, load__torque_nm=-12, drive__friction_nm=0.001
    )
    worm.wait(0.2)
    for command in ("enable", "disable", "enable"):
        worm.start(command)
        assert worm.drift(0.5) < 0.001


def test_torque_feedforward_cuts_the_following_error(make_worm):
    peaks = []
    for feedforward in (True, False):
        worm = make_worm(compensation="none")
        servo = worm.machine.mechanism.axis.servo
        if not feedforward:
            servo.send = lambda counts, _, send=servo.send: send(counts, 0.0)
        worm.start("move_to", position_deg=5)
        peaks.append(max(abs(worm.step() and servo.following_error) for _ in range(200)))
    assert peaks[0] < peaks[1] / 2


@pytest.mark.parametrize(
    "settings",
    [
        {"drive__mode": "csv"},
        {"drive__reversed": True, "drive__mode": "csv"},
        {"encoder__reversed": True, "encoder__zero_counts": 598_928},
        {"twin__start_deg": -165, "encoder__zero_counts": 2_000_000},
        {"drive__reversed": True, "io__brake_output": 9, "io__emergency_input": 15},
        {"changes": {"cycle_ms": 1}},
        {"changes": {"cycle_ms": 20}},
        {"changes": {"buses.can1.channel": "can1"}, "encoder__bus": "can1"},
    ],
    ids=str,
)
def test_it_positions_however_it_is_wired(make_worm, settings):
    worm, rng = make_worm(**settings), random.Random(1)
    start = worm.position
    assert max(worm.move(start + rng.uniform(-2, 2)) for _ in range(4)) < 0.002


@at_cycle(20)
class TestEndless:
    @pytest.mark.parametrize(("start", "target", "way"), [(355, 5, 1), (5, 355, -1), (5, -5, -1)])
    def test_it_takes_the_shortest_way(self, make_worm, start, target, way):
        worm = make_worm(endless=True, twin__start_deg=start)
        move = worm.cruise(target)
        assert worm.truth("speed_deg_s") * way > 0
        assert worm.finish(move).result == "done"
        assert worm.position == pytest.approx(target % 360, abs=0.002)
        assert worm.signal("position_deg") == pytest.approx(target % 360, abs=0.002)

    def test_it_keeps_its_place_past_a_whole_turn(self, make_worm):
        worm = make_worm(endless=True, twin__start_deg=350)
        worm.call("jog", speed_deg_s=15, hold_s=25)
        assert worm.twin.gear.load_rad > 12.6
        assert worm.move(10) < 0.002
