"""Speed, stops and weighing. `make accept` prints the manual's figures."""

import random

import pytest

from tests.sim.machines.scissor_lift.common import move
from tests.support.rig import accept, at_cycle

LONG = 6, 0, 1.3, 1.1, 2.5, 5.5, 5.48, 3


@pytest.mark.parametrize(
    ("load_kg", "seed", "start_m", "heights_m"),
    [
        (350, 1, 0, (1.3, 1.1, 0)),
        (350, 1, 5.2, (6, 5.98)),
        *accept(*((kg, seed, 0, LONG) for kg in (350, 0) for seed in range(1, 8))),
    ],
)
def test_it_holds_its_speed_stops_on_target_and_knows_its_load(
    make_scissor, load_kg, seed, start_m, heights_m
):
    lift = make_scissor(twin__load_kg=load_kg, twin__start_m=start_m, seed=seed)
    found = [move(lift, height_m) for height_m in heights_m]
    off_speed, off_m, off_kg = map(max, zip(*found, strict=True))
    print(f"\n{load_kg} kg, {seed}: {off_speed:.1%}, {1000 * off_m:.1f} mm, {off_kg:.1f} kg")
    assert off_speed <= 0.05
    assert off_m <= 0.005
    assert off_kg <= 0.05 * 350


@pytest.mark.accept
def test_healthy_trips_raise_no_alarm(make_scissor):
    rng, trips = random.Random(500), 500
    for number in range(trips):
        if number % 50 == 0:
            lift = make_scissor(seed=number)
        lift.set(load_kg=rng.choice([0, 350, rng.uniform(0, 350)]))  # also in mid-air, all at once
        lift.wait(rng.uniform(3, 4))
        target = rng.choice([0, 6, *(rng.uniform(1, 6) for _ in range(4))])
        if rng.random() < 0.3:
            lift.call("move_to", height_m=target, hold_s=rng.uniform(0, 5))
            lift.wait(3)
        assert move(lift, target)[1] <= 0.005
        assert lift.machine.alarms.active == {}
    print(f"\n{trips} scissor trips without an alarm")


@at_cycle(20)
def test_a_change_of_load_in_mid_air_and_a_released_move_raise_no_alarm(make_scissor):
    lift = make_scissor(twin__start_m=3)
    lift.wait(5.5)  # by now it has begun to measure its sinking
    for load_kg, height_m in ((350, 3.6), (0, 3)):
        lift.set(load_kg=load_kg)
        lift.wait(3)
        assert lift.call("move_to", height_m=height_m, hold_s=1).result == "aborted"
        assert move(lift, height_m)[1] <= 0.005
        assert lift.active() == []


@at_cycle(20)
@pytest.mark.parametrize(
    ("seed", "heights_m"), [(1, (1.0, 2.3, 2)), *accept(*((n, (1.0, 2.3, 6, 4)) for n in (1, 2)))]
)
def test_a_worn_pump_and_worn_pins_still_stop_on_target(make_scissor, seed, heights_m):
    worn = {"twin__pump_delivery_percent": 80, "twin__lost_motion_mm": 3}
    lift = make_scissor(twin__load_kg=350, seed=seed, **worn)
    assert max(move(lift, height_m)[1] for height_m in heights_m) <= 0.005


@at_cycle(20)
@pytest.mark.parametrize(
    ("heights_m", "rest_s"), [((4, 3, 4, 3), 126), *accept(((5, 2, 5, 2), 190))]
)
@pytest.mark.slow
def test_wear_is_learned_from_ordinary_work(make_scissor, heights_m, rest_s):
    lift = make_scissor(
        twin__start_m=heights_m[-1],
        twin__load_kg=200,
        twin__sinking_mm_h=15,
        twin__lost_motion_mm=2,
        twin__pump_delivery_percent=85,
    )
    for height_m in heights_m:
        move(lift, height_m)
    lift.wait(rest_s)
    for name, within in (
        ("sinking_mm_h", 1.5),
        ("lost_motion_mm", 0.1),
        ("pump_delivery_percent", 2),
    ):
        assert lift.signal(name) == pytest.approx(lift.truth(name), abs=within)
    assert (lift.signal("load_cycles"), lift.alarms()) == (2, [])
