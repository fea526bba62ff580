"""Positioning and backlash learning. `make accept` prints the manual's figures."""

import random
import statistics

import pytest

BACKLASHES = [0.02, 0.061, 0.12, 0.2, 0.3]
BOUNDS = {"none": (0.025, 0.036), "feedforward": (0, 0.004), "dual_loop": (0, 0.001)}


def errors(worm, moves, reach_deg, seed=1):
    rng = random.Random(seed)
    return [worm.move(rng.uniform(-reach_deg, reach_deg)) for _ in range(moves)]


def reverse(worm, times, seed=1):
    rng = random.Random(seed)
    for number in range(times + 1):
        worm.move(worm.signal("setpoint_deg") + (-1) ** number * rng.uniform(1, 10))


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


@pytest.mark.accept
@pytest.mark.parametrize("backlash", BACKLASHES)
def test_the_learned_backlash_on_ten_twins(make_worm, backlash):
    off = []
    for seed in range(10):
        worm = make_worm(seed=seed, twin__backlash_deg=backlash)
        reverse(worm, 20, seed)
        off.append(abs(worm.signal("backlash_deg") / worm.truth("backlash_deg") - 1))
    print(f"\nbacklash {backlash}°: learned within {100 * max(off):.1f} % after 20 reversals")
    assert max(off) <= 0.05


@pytest.mark.parametrize("mode", BOUNDS)
def test_each_mode_has_its_accuracy(make_worm, mode):
    mean = statistics.mean(errors(make_worm(compensation=mode), 30, 15))
    assert BOUNDS[mode][0] <= mean <= BOUNDS[mode][1]


@pytest.mark.parametrize("backlash", [0.02, 0.3])
@pytest.mark.parametrize("reach_deg", [0.01, 0.1, 8])
def test_the_dual_loop_needs_no_backlash_setting(make_worm, backlash, reach_deg):
    found = errors(make_worm(twin__backlash_deg=backlash), 15, reach_deg)
    assert statistics.mean(found) <= 0.001
    assert max(found) <= 0.002


@pytest.mark.parametrize("backlash", [0.02, 0.3])
def test_the_dual_loop_does_not_hunt_at_rest(make_worm, backlash):
    worm = make_worm(twin__backlash_deg=backlash)
    for target in (3.3, -1.7, -1.701):
        worm.move(target)
        start = worm.position
        assert len({worm.set_point()[1] for _ in range(2500)}) == 1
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


@pytest.mark.parametrize("backlash", [0.02, 0.061, 0.3])
@pytest.mark.parametrize("mode", ["none", "dual_loop"])
def test_twenty_reversals_give_the_backlash_within_five_percent(make_worm, backlash, mode):
    worm = make_worm(compensation=mode, twin__backlash_deg=backlash)
    reverse(worm, 20)
    assert worm.signal("backlash_deg") == pytest.approx(worm.truth("backlash_deg"), rel=0.05)


def test_the_estimate_follows_wear_and_warns_at_its_limit(worm):
    reverse(worm, 6)
    worm.set(backlash_deg=0.22)
    reverse(worm, 12)
    assert worm.signal("backlash_deg") == pytest.approx(0.22, rel=0.05)
    assert worm.alarms() == ["worm1.worn"]


def test_a_worn_sector_keeps_the_warning_while_the_axis_works_elsewhere(make_worm):
    worm = make_worm(twin__backlash_by_sector_deg=[0.3, *[0.061] * 11], twin__start_deg=15)
    reverse(worm, 4)
    worm.move(-15)
    for target in (-14, -16) * 6:
        worm.move(target)
    assert worm.signal("backlash_deg") < 0.1
    assert worm.alarms() == ["worm1.worn"]


@pytest.mark.parametrize("backlash", [0.061, 0.25])
def test_a_load_that_runs_ahead_while_braking_teaches_no_wrong_backlash(make_worm, backlash):
    worm = make_worm(load__inertia_kg_m2=0.3, twin__backlash_deg=backlash, compensation="none")
    reverse(worm, 12)
    assert worm.signal("backlash_deg") is None
    assert "lower max_acceleration" in worm.call("measure_backlash").reason
    gentle = make_worm(
        load__inertia_kg_m2=0.3, twin__backlash_deg=backlash, max_acceleration_deg_s2=20
    )
    reverse(gentle, 6)
    assert gentle.signal("backlash_deg") == pytest.approx(backlash, rel=0.05)


@pytest.mark.parametrize("settings", [{"changes": {"cycle_ms": 20}}, {"encoder__step_deg": 0.0002}])
def test_it_learns_with_a_long_cycle_or_a_fine_encoder(make_worm, settings):
    worm = make_worm(**settings)
    reverse(worm, 8)
    assert worm.signal("backlash_deg") == pytest.approx(0.061, rel=0.05)


def test_ordinary_moves_show_which_sector_is_worn(make_worm):
    worm = make_worm(twin__backlash_by_sector_deg=[0.05, 0.14, *[0.05] * 10])
    for target in (40, 20, 42, 22):
        worm.move(target)
    for name in ("sector_0.backlash_deg", "sector_1.backlash_deg"):
        assert worm.signal(name) == pytest.approx(worm.truth(name), rel=0.05)
    assert worm.signal("sector_2.backlash_deg") is None


@pytest.mark.parametrize("load_nm", [-10, -0.5, 3])
@pytest.mark.parametrize("mode", ["feedforward", "dual_loop"])
def test_a_standing_load_neither_hides_the_backlash_nor_spoils_the_moves(make_worm, mode, load_nm):
    worm = make_worm(compensation=mode)
    reverse(worm, 4)
    worm.set(load_nm=load_nm)
    worm.wait(0.1)
    assert statistics.mean(errors(worm, 20, 10)) <= BOUNDS[mode][1]
    assert worm.signal("flank_held")
    assert worm.signal("backlash_deg") == pytest.approx(0.061, rel=0.05)
    worm.set(load_nm=0)
    reverse(worm, 2)
    assert not worm.signal("flank_held")


class TestFullTest:
    SECTORS = (0.09, 0.1, 0.16, 0.09, 0.09, 0.12, 0.09, 0.08, 0.09, 0.09, 0.09, 0.11)

    def test_it_measures_every_sector_and_returns(self, make_worm):
        worm = make_worm(twin__backlash_by_sector_deg=list(self.SECTORS), twin__start_deg=-100)
        worm.do("measure_backlash")
        for name in ["backlash_deg", *(f"sector_{n}.backlash_deg" for n in range(12))]:
            assert worm.signal(name) == pytest.approx(worm.truth(name), rel=0.03)
        assert worm.position == pytest.approx(-100, abs=0.003)
        # The tightest sector, less upstream play and clearance, at 0.0185° for each 0.01 mm.
        assert worm.signal("adjustment_mm") == pytest.approx((0.08 - 0.023) / 1.854, rel=0.03)

    def test_following_its_advice_leaves_the_minimum_clearance(self, make_worm):
        worm = make_worm(min_deg=-20, max_deg=20, twin__backlash_deg=0.15)
        worm.do("measure_backlash")
        worm.set(backlash_deg=0.15 - 1.854 * worm.signal("adjustment_mm"))
        assert worm.truth("backlash_deg") == pytest.approx(0.013 + 0.01, abs=0.001)
        for target in (5, 3, 5, 3, 5):
            worm.move(target)
        assert worm.signal("adjustment_mm") == pytest.approx(0, abs=0.001)  # not advised twice
        worm.do("measure_backlash")
        assert worm.signal("backlash_deg") == pytest.approx(0.023, abs=0.001)
        assert worm.signal("adjustment_mm") == pytest.approx(0, abs=0.001)

    def test_it_fails_under_a_standing_load_and_says_so(self, make_worm):
        worm = make_worm(min_deg=-20, max_deg=20, twin__load_nm=2)
        call = worm.call("measure_backlash")
        assert call.result == "failed"
        assert "standing load" in call.reason
        assert worm.signal("adjustment_mm") is None

    def test_stop_ends_it_for_good(self, worm):
        test = worm.start("measure_backlash")
        worm.wait(1)
        worm.do("stop")
        assert test.result == "aborted"
        assert worm.move(1) < 0.002
        assert worm.drift(1) < 0.0005
