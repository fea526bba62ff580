"""The tilt axis, which rests on its brakes."""

import pytest

from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


@pytest.mark.parametrize("from_deg", [36, *accept(0)])
def test_the_tilt_follows_its_linkage_and_parks_on_its_brakes(make_mill, from_deg):
    mill = make_mill("a", **{"a__min_deg": 36, "a__home_deg": 36.3} if from_deg else {})
    call, most_nm = mill.start("move_to", a_deg=45), 0
    mill.wait(1)
    while mill.at("a") < 44.5:
        assert mill.truth("a.speed_deg_s") == pytest.approx(1.5, rel=0.02)
        most_nm = max(most_nm, mill.truth("a.torque_nm"))
        mill.wait(0.1)
    assert mill.finish(call).result == "done"
    assert mill.axes["a"].travel == pytest.approx(596, abs=0.3)
    assert 24 < most_nm < 33
    before = mill.at("a")
    mill.wait(3)
    assert (mill.signal("a.parked"), mill.signal("state")) == (True, "ready")
    assert (mill.truth("a.brake_closed"), mill.truth("a.torque_nm")) == (True, 0)
    assert mill.at("a") == pytest.approx(before, abs=0.002)
    mill.do("move_to", a_deg=44)
    assert mill.at("a") == pytest.approx(44, abs=0.02)


def test_the_tilt_refuses_or_ends_what_would_overheat_its_motors(make_mill):
    hard = {"a__mass_kg": 30_000, "a__min_deg": 40, "a__home_deg": 40.3}
    mill = make_mill("a", a__motor__thermal_time_s=10, **hard)
    mill.do("set_override", override_percent=10)
    assert "would overheat" in mill.call("move_to", a_deg=45).reason
    mill.do("set_override", override_percent=100)
    call = mill.start("move_to", a_deg=43)
    mill.start("set_override", override_percent=1)
    assert "a.motor_overheated" in mill.finish(call).reason
    assert mill.truth("a.brake_closed")


def test_a_stop_while_the_tilt_wakes_leaves_it_awake_until_it_parks_again(make_mill):
    mill = make_mill("a", a__min_deg=36, a__home_deg=36.3)
    mill.wait(3)
    mill.start("move_to", a_deg=40)
    mill.wait(0.05)
    mill.do("stop")
    for parked in (False, True):
        mill.wait(1.5)
        assert mill.signal("a.parked") == mill.truth("a.brake_closed") == parked
