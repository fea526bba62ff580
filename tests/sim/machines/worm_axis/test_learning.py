"""The backlash that ordinary moves show. `make accept` prints the manual's figures."""

import pytest

from tests.sim.machines.worm_axis.common import BACKLASHES, reverse
from tests.support.rig import accept, at_cycle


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


@pytest.mark.parametrize("backlash", [0.02, *accept(0.061, 0.3)])
@pytest.mark.parametrize("mode", ["dual_loop", *accept("none")])
def test_twenty_reversals_give_the_backlash_within_five_percent(make_worm, backlash, mode):
    worm = make_worm(compensation=mode, twin__backlash_deg=backlash)
    reverse(worm, 20)
    assert worm.signal("backlash_deg") == pytest.approx(worm.truth("backlash_deg"), rel=0.05)


@at_cycle(20)
def test_the_estimate_follows_wear_and_warns_at_its_limit(worm):
    reverse(worm, 6)
    worm.set(backlash_deg=0.22)
    reverse(worm, 12)
    assert worm.signal("backlash_deg") == pytest.approx(0.22, rel=0.05)
    assert worm.alarms() == ["worm1.worn"]


@at_cycle(20)
def test_a_worn_sector_keeps_the_warning_while_the_axis_works_elsewhere(make_worm):
    worm = make_worm(twin__backlash_by_sector_deg=[0.3, *[0.061] * 11], twin__start_deg=15)
    reverse(worm, 4)
    worm.move(-15)
    for target in (-14, -16) * 6:
        worm.move(target)
    assert worm.signal("backlash_deg") < 0.1
    assert worm.alarms() == ["worm1.worn"]


@pytest.mark.parametrize("backlash", [0.25, *accept(0.061)])
@pytest.mark.slow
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


@pytest.mark.parametrize("settings", [{"cycle_ms": 20}, {"encoder__step_deg": 0.0002}])
def test_it_learns_with_a_long_cycle_or_a_fine_encoder(make_worm, settings):
    worm = make_worm(**settings)
    reverse(worm, 8)
    assert worm.signal("backlash_deg") == pytest.approx(0.061, rel=0.05)


@at_cycle(20)
def test_ordinary_moves_show_which_sector_is_worn(make_worm):
    worm = make_worm(twin__backlash_by_sector_deg=[0.05, 0.14, *[0.05] * 10])
    for target in (40, 20, 42, 22):
        worm.move(target)
    for name in ("sector_0.backlash_deg", "sector_1.backlash_deg"):
        assert worm.signal(name) == pytest.approx(worm.truth(name), rel=0.05)
    assert worm.signal("sector_2.backlash_deg") is None
