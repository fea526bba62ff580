"""The full test of the backlash, and its advice."""

import pytest

from tests.support.rig import at_cycle

pytestmark = at_cycle(20)


SECTORS = (0.09, 0.1, 0.16, 0.09, 0.09, 0.12, 0.09, 0.08, 0.09, 0.09, 0.09, 0.11)


@pytest.mark.slow
def test_it_measures_every_sector_and_returns(make_worm):
    worm = make_worm(twin__backlash_by_sector_deg=list(SECTORS), twin__start_deg=-100)
    worm.do("measure_backlash")
    for name in ["backlash_deg", *(f"sector_{n}.backlash_deg" for n in range(12))]:
        assert worm.signal(name) == pytest.approx(worm.truth(name), rel=0.03)
    assert worm.position == pytest.approx(-100, abs=0.003)
    # The tightest sector, less upstream play and clearance, at 0.0185° for each 0.01 mm.
    assert worm.signal("adjustment_mm") == pytest.approx((0.08 - 0.023) / 1.854, rel=0.03)


def test_following_its_advice_leaves_the_minimum_clearance(make_worm):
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


def test_it_fails_under_a_standing_load_and_says_so(make_worm):
    worm = make_worm(min_deg=-20, max_deg=20, twin__load_nm=2)
    call = worm.call("measure_backlash")
    assert call.result == "failed"
    assert "standing load" in call.reason
    assert worm.signal("adjustment_mm") is None


def test_stop_ends_it_for_good(worm):
    test = worm.start("measure_backlash")
    worm.wait(1)
    worm.do("stop")
    assert test.result == "aborted"
    assert worm.move(1) < 0.002
    assert worm.drift(1) < 0.0005
