import dataclasses
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from machines.worm_axis import control
from runtime.motion.spec import Limits
from runtime.motion.take_up import TakeUp
from runtime.motion.trajectory import Trajectory
from tests.support.rig import CYCLE_S

SHORT = {"min_deg": -20, "max_deg": 20, "home_deg": -15, "twin__home_switch_deg": -15}


@given(st.lists(st.tuples(st.none() | st.floats(-5, 5), st.floats(0.1, 15), st.integers(1, 90))))
def test_retargeting_never_breaks_a_limit_or_leaves_the_targets_range(legs):
    trajectory, positions = Trajectory(CYCLE_S), [0.0] * 4
    for target, speed, cycles in legs:
        if target is None:
            trajectory.stop()
        else:
            trajectory.move_to(target, Limits(speed, 100, 1500))
        for _ in range(cycles):
            trajectory.advance()
            positions.append(trajectory.position)
    for order, limit in enumerate((5, 15, 100, 1500)):
        assert np.abs(np.diff(positions, order)).max() / CYCLE_S**order <= limit * 1.0001


def test_planning_again_on_the_way_never_makes_a_move_longer():
    rng = random.Random(1)
    for _ in range(300):
        limits = Limits(rng.uniform(200, 320), 1400, rng.uniform(4000, 20_000))
        trajectory, target = Trajectory(CYCLE_S), rng.choice((-1, 1)) * rng.uniform(20, 300)
        trajectory.move_to(target, limits)
        left_s = trajectory.duration_s
        while (left_s := left_s - CYCLE_S) > 0.01:
            trajectory.advance()
            trajectory.move_to(target, limits)
            assert trajectory.duration_s <= left_s + 0.005


@given(st.floats(-0.5, 0.5))
def test_the_take_up_never_overshoots(target):
    take_up, offsets = TakeUp(4.9, 127, 15_000, CYCLE_S), []
    take_up.target = target
    for _ in range(150):
        take_up.advance()
        offsets.append(abs(take_up.offset))
    assert max(offsets) <= abs(target)
    assert take_up.offset == pytest.approx(target, abs=1e-4)
    assert not take_up.moving


def test_the_brake_opens_after_the_drive_has_torque_and_before_the_machine_is_ready(make_worm):
    worm = make_worm(enable=False)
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
        {"drive__reversed": True},
        {"drive__reversed": True, "drive__mode": "csv"},
        {"encoder__reversed": True, "encoder__zero_counts": 598_928},
        {"twin__start_deg": -165, "encoder__zero_counts": 2_000_000},
        {"io__brake_output": 9, "io__emergency_input": 15},
        {"changes": {"cycle_ms": 1}},
        {"changes": {"cycle_ms": 10}},
        {"changes": {"cycle_ms": 20}},
        {"changes": {"buses.can1.channel": "can1"}, "encoder__bus": "can1"},
    ],
    ids=str,
)
def test_it_positions_however_it_is_wired(make_worm, settings):
    worm, rng = make_worm(**settings), random.Random(1)
    start = worm.position
    assert max(worm.move(start + rng.uniform(-4, 4)) for _ in range(6)) < 0.002


def test_an_axis_without_a_load_encoder_works_from_its_motor(make_worm, monkeypatch):
    wiring = control._wire_up
    monkeypatch.setattr(
        control, "_wire_up", lambda *a: dataclasses.replace(wiring(*a), encoder=None)
    )
    worm = make_worm(homing="switch", compensation="none", twin__start_deg=3, **SHORT)
    worm.do("home")
    assert worm.move(10) < 0.01
    assert worm.move(5) == pytest.approx(0.061, abs=0.01)


class TestHoming:
    def test_an_absolute_encoder_needs_no_move(self, make_worm):
        worm = make_worm(twin__start_deg=-123.4)
        assert worm.signal("position_deg") == pytest.approx(-123.4, abs=0.002)
        home = worm.start("home")
        assert worm.drift(0.2) < 0.0005
        assert home.result == "done"

    def test_without_a_reference_it_only_jogs_slowly(self, make_worm):
        worm = make_worm(homing="switch", **SHORT)
        assert worm.signal("position_deg") is None
        assert "send home first" in worm.call("move_to", position_deg=1).reason
        worm.start("jog", speed_deg_s=15)
        worm.wait(0.5)
        assert worm.truth("speed_deg_s") == pytest.approx(7.5, rel=0.02)

    @pytest.mark.parametrize("start_deg", [-17, 6])
    def test_the_switch_gives_the_reference(self, make_worm, start_deg):
        worm = make_worm(homing="switch", twin__start_deg=start_deg, **SHORT | {"home_deg": -12})
        worm.do("home")
        worm.do("move_to", position_deg=0)
        assert worm.position == pytest.approx(-3, abs=0.004)

    @pytest.mark.parametrize("start_deg", [0, -6.5])
    def test_a_switch_at_the_end_of_a_short_travel_is_found(self, make_worm, start_deg):
        ends = {"min_deg": -5, "max_deg": 5, "home_deg": -5, "twin__home_switch_deg": -5}
        worm = make_worm(homing="switch", twin__start_deg=start_deg, **ends)
        worm.do("home")
        assert worm.move(0) < 0.004

    def test_the_index_takes_the_switchs_scatter_out(self, make_worm):
        ends = []
        for seed, switch_deg in enumerate((-14.95, -14.9, -14.8)):
            worm = make_worm(
                homing="switch_index",
                twin__start_deg=-12 + seed,
                twin__transmission_error_deg=0,
                seed=seed,
                **SHORT | {"twin__home_switch_deg": switch_deg},
            )
            worm.do("home")
            worm.do("move_to", position_deg=-10)
            ends.append(worm.position)
        assert max(ends) - min(ends) < 0.003

    def test_a_stop_leaves_it_without_a_reference(self, make_worm):
        worm = make_worm(homing="switch", **SHORT)
        worm.do("home")
        worm.move(0)
        worm.start("home")
        worm.wait(0.5)
        worm.do("stop")
        assert not worm.signal("homed")

    def test_a_drive_reboot_loses_the_reference(self, make_worm):
        worm = make_worm(homing="switch", **SHORT)
        worm.do("home")
        worm.fault("drive_reboot")
        worm.wait(2)
        worm.do("reset")
        assert not worm.signal("homed")

    def test_what_was_learned_survives_homing_again(self, make_worm):
        worm = make_worm(homing="switch", compensation="feedforward", **SHORT | {"home_deg": -12})
        worm.do("home")
        for target in (0, -5, 0, -5):
            worm.do("move_to", position_deg=target)
        worm.do("home")
        worm.do("move_to", position_deg=-2)
        worm.do("move_to", position_deg=-2.02)
        assert worm.position == pytest.approx(-5.02, abs=0.005)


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
