"""Weighing a pallet, and what its weight changes."""

import itertools

import pytest

from tests.sim.machines.shuttle.common import clutches_only, crank_first, recover
from tests.support.rig import accept, at_cycle


@at_cycle(20)
@crank_first
@pytest.mark.parametrize(("mass", "speed_m_s"), [(100, 1 - 0.4 / 15), (1500, 0.6)])
def test_the_speed_goes_by_the_load(make_example, mass, speed_m_s):
    shuttle = make_example(twin__entry_pallet=True, twin__pallet_mass_kg=mass)
    shuttle.start("store")
    shuttle.until(lambda: shuttle.position > 1.2)
    assert shuttle.truth("speed_m_s") == pytest.approx(speed_m_s, abs=0.02)


@at_cycle(20)
@pytest.mark.parametrize(
    ("example", "mass"),
    [
        ("shuttle", 1620),
        ("shuttle_crank", 2600),
        *accept(("shuttle", 2600), ("shuttle_crank", 1620)),
        *accept(*itertools.product(("shuttle", "shuttle_crank"), (2100, 3500))),
    ],
)
def test_an_overload_is_set_down_and_refused(make_example, mass):
    shuttle = make_example(twin__entry_pallet=True, twin__pallet_mass_kg=mass)
    job = shuttle.call("store")
    assert (job.result, job.reason[:8], shuttle.alarms()) == ("failed", "overload", [])
    assert (shuttle.truth("entry_pallet"), shuttle.truth("carrying")) == (True, False)
    assert shuttle.height_mm < 1
    assert shuttle.call("lift_up").reason.startswith("overload")


def weigh(shuttle):
    """Begin a store, stop it once the pallet is up, and return the lift's highest speed."""
    shuttle.start("store")
    fastest = 0
    while shuttle.signal("step") != "carry":
        assert shuttle.started.result == "running", shuttle.started.reason
        shuttle.wait(0.1)
        fastest = max(fastest, shuttle.mechanism.deck.speed)
    shuttle.do("stop")
    return fastest


@pytest.mark.parametrize(
    "settings",
    [
        {"cycle_ms": 10},
        *accept({"cycle_ms": 2}, {"rated_load_kg": 400, "twin__pallet_mass_kg": 400}),
    ],
    ids=str,
)
def test_the_rated_load_is_no_overload_under_other_settings(make_example, settings):
    own = {"twin__pallet_mass_kg": 1500} | settings
    shuttle = make_example(twin__entry_pallet=True, **own)
    weigh(shuttle)
    assert shuttle.signal("load_kg") == pytest.approx(own["twin__pallet_mass_kg"], abs=25)


@at_cycle(10)
@clutches_only
@pytest.mark.slow
def test_jacks_that_wear_are_run_more_slowly_and_go_on_lifting(make_small):
    shuttle, speeds = make_small(twin__entry_pallet=True, twin__pallet_mass_kg=1500), []
    for scale in (1.25, 1.35, 1.45):
        shuttle.set(friction_scale=scale)
        shuttle.do("lift_down")
        speeds.append(weigh(shuttle))
        assert shuttle.height_mm > 29
    assert speeds[2] < 0.98 * speeds[0]


@at_cycle(10)
def test_a_pallet_that_stalls_the_motor_is_set_down_by_recover(make_small):
    shuttle = make_small(twin__entry_pallet=True, twin__pallet_mass_kg=7000)
    assert shuttle.call("store").result == "failed"
    recover(shuttle)
    assert (shuttle.truth("entry_pallet"), shuttle.truth("carrying")) == (True, False)


@at_cycle(20)
@crank_first
@pytest.mark.slow
def test_a_heavy_pallet_after_a_light_one_is_not_taken_for_a_closed_brake(make_small):
    shuttle = make_small(
        twin__entry_queue_kg=[200, 1500], twin__friction_scale=1.2, twin__inertia_scale=1.1
    )
    shuttle.do("store_many", count=2)
    assert shuttle.truth("pallet_count") == 2


@pytest.mark.accept
@pytest.mark.parametrize("cycle_ms", [2, 4, 8, 12, 20])
def test_a_heavy_pallet_after_a_light_one_is_stored_at_any_cycle(make_example, cycle_ms):
    shuttle = make_example(
        cycle_ms=cycle_ms,
        twin__entry_queue_kg=[200, 1500],
        twin__friction_scale=1.2,
        twin__inertia_scale=1.1,
    )
    shuttle.do("store_many", count=2)
    assert shuttle.truth("pallet_count") == 2
