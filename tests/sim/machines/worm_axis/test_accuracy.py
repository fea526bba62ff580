"""Positioning in each mode of compensation. `make accept` prints the manual's figures."""

import statistics

import pytest

from tests.sim.machines.worm_axis.common import BACKLASHES, BOUNDS, errors, reverse
from tests.support.rig import accept


@pytest.mark.accept
@pytest.mark.parametrize("reach_deg", [170, 1])
@pytest.mark.parametrize(
    ("mode", "backlash"),
    [("none", 0.061), ("feedforward", 0.061), *(("dual_loop", b) for b in BACKLASHES)],
)
def test_the_mean_error_over_100_random_moves(make_worm, mode, backlash, reach_deg):
    found = errors(make_worm(compensation=mode, twin__backlash_deg=backlash), 100, reach_deg)
    mean = statistics.mean(found)
    print(f"\n{mode}, backlash {backlash}°, ±{reach_deg}°: mean {mean:.5f}°, max {max(found):.5f}°")
    assert BOUNDS[mode][0] <= mean <= BOUNDS[mode][1]


@pytest.mark.parametrize("mode", BOUNDS)
def test_each_mode_has_its_accuracy(make_worm, mode):
    mean = statistics.mean(errors(make_worm(compensation=mode), 20, 3))
    assert BOUNDS[mode][0] <= mean <= BOUNDS[mode][1]


@pytest.mark.parametrize("backlash", [0.3, *accept(0.02)])
@pytest.mark.parametrize("reach_deg", [0.01, 0.1, *accept(8)])
def test_the_dual_loop_needs_no_backlash_setting(make_worm, backlash, reach_deg):
    found = errors(make_worm(twin__backlash_deg=backlash), 15, reach_deg)
    assert statistics.mean(found) <= 0.001
    assert max(found) <= 0.002


@pytest.mark.parametrize(("backlash", "cycles"), [(0.3, 500), *accept((0.02, 2500), (0.3, 2500))])
def test_the_dual_loop_does_not_hunt_at_rest(make_worm, backlash, cycles):
    worm = make_worm(twin__backlash_deg=backlash)
    for target in (3.3, -1.7, -1.701):
        worm.move(target)
        start = worm.position
        assert len({worm.set_point()[1] for _ in range(cycles)}) == 1
        assert worm.position == pytest.approx(start, abs=0.0002)


def test_the_dual_loop_puts_back_a_load_that_is_pushed_across_the_play(worm):
    reverse(worm, 2)
    worm.move(20)
    worm.set(load_nm=3)
    assert worm.drift(0.05) > 0.04
    worm.wait(2)
    assert worm.position == pytest.approx(20, abs=0.002)


def test_feedforward_does_not_correct_what_its_table_has_not_learned(make_worm):
    worm = make_worm(compensation="feedforward")
    for target in (5, 0, 5):
        worm.move(target)
    worm.set(backlash_deg=0.161)
    assert worm.move(4.98) == pytest.approx(0.02, abs=0.003)
    assert worm.drift(1) == 0


@pytest.mark.slow
def test_feedforward_learns_the_transmission_error_and_a_worn_sector(make_worm):
    by_sector = [0.061, 0.15, *[0.061] * 10]
    worm = make_worm(
        compensation="feedforward",
        twin__transmission_error_deg=0.01,
        twin__backlash_by_sector_deg=by_sector,
    )
    for target in (50, 10, 50, 10):
        worm.move(target)
    assert max(worm.move(target) for target in (45, 22, 39.4, 36, 17, 26.2, 42)) < 0.002


@pytest.mark.parametrize(
    ("mode", "load_nm", "moves"),
    [
        ("feedforward", -10, 6),
        ("dual_loop", 3, 6),
        *accept(*((m, nm, 20) for m in ("feedforward", "dual_loop") for nm in (-10, -0.5, 3))),
    ],
)
def test_a_standing_load_neither_hides_the_backlash_nor_spoils_the_moves(
    make_worm, mode, load_nm, moves
):
    worm = make_worm(compensation=mode)
    reverse(worm, 4)
    worm.set(load_nm=load_nm)
    worm.wait(0.1)
    assert statistics.mean(errors(worm, moves, 10)) <= BOUNDS[mode][1]
    assert worm.signal("flank_held")
    assert worm.signal("backlash_deg") == pytest.approx(0.061, rel=0.05)
    worm.set(load_nm=0)
    reverse(worm, 2)
    assert not worm.signal("flank_held")
