"""How an axis finds its reference, and when it loses it."""

import dataclasses

import pytest

from machines.worm_axis import control
from tests.support.rig import at_cycle

SHORT = {"min_deg": -20, "max_deg": 20, "home_deg": -15, "twin__home_switch_deg": -15}


@at_cycle(20)
def test_an_axis_without_a_load_encoder_works_from_its_motor(make_worm, monkeypatch):
    wiring = control._wire_up
    monkeypatch.setattr(
        control, "_wire_up", lambda *a: dataclasses.replace(wiring(*a), encoder=None)
    )
    worm = make_worm(homing="switch", compensation="none", twin__start_deg=3, **SHORT)
    worm.do("home")
    assert worm.move(10) < 0.01
    assert worm.move(5) == pytest.approx(0.061, abs=0.01)


def home(worm):
    worm.do("home")
    assert worm.signal("homed")


def test_an_absolute_encoder_needs_no_move(make_worm):
    worm = make_worm(twin__start_deg=-123.4)
    assert worm.signal("position_deg") == pytest.approx(-123.4, abs=0.002)
    home = worm.start("home")
    assert worm.drift(0.2) < 0.0005
    assert home.result == "done"


@at_cycle(20)
def test_without_a_reference_it_only_jogs_slowly(make_worm):
    worm = make_worm(homing="switch", **SHORT)
    assert worm.signal("position_deg") is None
    assert "send home first" in worm.call("move_to", position_deg=1).reason
    worm.start("jog", speed_deg_s=15)
    worm.wait(0.5)
    assert worm.truth("speed_deg_s") == pytest.approx(7.5, rel=0.02)


@at_cycle(10)
@pytest.mark.parametrize("start_deg", [-17, 6])
def test_the_switch_gives_the_reference(make_worm, start_deg):
    worm = make_worm(homing="switch", twin__start_deg=start_deg, **SHORT | {"home_deg": -12})
    worm.do("home")
    worm.do("move_to", position_deg=0)
    assert worm.position == pytest.approx(-3, abs=0.004)


@at_cycle(10)
@pytest.mark.parametrize("start_deg", [0, -6.5])
def test_a_switch_at_the_end_of_a_short_travel_is_found(make_worm, start_deg):
    ends = {"min_deg": -5, "max_deg": 5, "home_deg": -5, "twin__home_switch_deg": -5}
    worm = make_worm(homing="switch", twin__start_deg=start_deg, **ends)
    worm.do("home")
    assert worm.move(0) < 0.004


@at_cycle(10)
def test_the_index_takes_the_switchs_scatter_out(make_worm):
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


@at_cycle(20)
def test_a_stop_leaves_it_without_a_reference(make_worm):
    worm = make_worm(homing="switch", after=home, **SHORT)
    worm.move(0)
    worm.start("home")
    worm.wait(0.5)
    worm.do("stop")
    assert not worm.signal("homed")


@at_cycle(20)
def test_a_drive_reboot_loses_the_reference(make_worm):
    worm = make_worm(homing="switch", after=home, **SHORT)
    worm.fault("drive_reboot")
    worm.wait(2)
    worm.do("reset")
    assert not worm.signal("homed")


@at_cycle(10)
def test_what_was_learned_survives_homing_again(make_worm):
    worm = make_worm(homing="switch", compensation="feedforward", **SHORT | {"home_deg": -12})
    worm.do("home")
    for target in (0, -5, 0, -5):
        worm.do("move_to", position_deg=target)
    worm.do("home")
    worm.do("move_to", position_deg=-2)
    worm.do("move_to", position_deg=-2.02)
    assert worm.position == pytest.approx(-5.02, abs=0.005)
