"""Trips from landing to landing. `make accept` prints the manual's figures."""

import itertools
import random

import pytest

from tests.sim.machines.screw_platform.common import NEAR, go
from tests.support.rig import CYCLE_S, accept, at_cycle


@pytest.mark.parametrize(
    ("load_kg", "friction", "shaft"),
    [
        (400, 0.15, {"landings_m": [3, 3.3, 3.6], "zones": 2}),
        *accept(*((kg, friction, {}) for kg in (0, 400) for friction in (0.07, 0.11, 0.15))),
    ],
)
@pytest.mark.slow
def test_it_stops_at_each_landing_and_learns_the_friction(make_platform, load_kg, friction, shaft):
    platform = make_platform(
        twin__load_kg=load_kg, twin__friction=friction, seed=load_kg + int(100 * friction), **shaft
    )
    off_m = max(go(platform, landing) for landing in (1, 2, 1, 0))
    zones = range(platform.plant.machines["platform1"].zones)
    wrong = max(abs(platform.signal(f"zone_{n}.friction") / friction - 1) for n in zones)
    print(f"\n{load_kg} kg, friction {friction}: {1000 * off_m:.2f} mm, learned {wrong:.1%}")
    assert off_m <= 0.002
    assert wrong <= 0.1
    assert platform.signal("self_locking") == platform.truth("self_locking")
    assert platform.signal("load_kg") == pytest.approx(load_kg, abs=5)
    assert platform.alarms() == []


@at_cycle(20)
@pytest.mark.parametrize(("trips", "shaft"), [(3, NEAR), *accept((500, {}))])
def test_healthy_trips_raise_no_alarm(make_platform, trips, shaft):
    rng, at = random.Random(trips), 0
    for number in range(trips):
        if number % 50 == 0:
            platform, at = make_platform(seed=number, **shaft), 0
        platform.set(
            load_kg=rng.choice([0, 400, rng.uniform(0, 470)]), friction=rng.uniform(0.07, 0.15)
        )
        platform.wait(0.5)
        at = rng.choice([n for n in range(3) if n != at])
        if rng.random() < 0.3:  # let go on the way, and press again
            platform.call("go_to_landing", landing=at, hold_s=rng.uniform(0, 8))
        assert go(platform, at) <= 0.002
        assert platform.machine.alarms.active == {}
    print(f"\n{trips} platform trips without an alarm")


@at_cycle(20)
@pytest.mark.parametrize("landings_m", [[0.7, 1, 1.7], *accept([0, 2, 4])])
def test_it_moves_smoothly_and_keeps_the_nut_under_the_screws_frequency(make_platform, landings_m):
    platform = make_platform(twin__load_kg=400, landings_m=landings_m)
    screw = platform.plant.machines["platform1"].screw
    for landing in (2, 0):
        trip, speeds, shares = platform.start("go_to_landing", landing=landing), [], []
        while trip.result == "running":
            platform.wait(0.1)
            speeds.append(platform.speed)
            shares.append(abs(platform.speed) / 0.012 / screw.frequency_hz(4.7 - platform.height))
        assert 0.149 < max(map(abs, speeds)) < 0.152
        assert max(abs(b - a) for a, b in itertools.pairwise(speeds)) / 0.1 < 0.32
        assert 0.7 < max(shares) < 0.82


def test_the_brake_is_proved_with_the_doors_locked_before_it_opens(make_platform):
    platform = make_platform(twin__load_kg=400)
    platform.wait(0.1)
    assert platform.truth("unlocked_door") == 0
    platform.start("go_to_landing", landing=1)
    platform.until(lambda: platform.truth("torque_nm") < -12)
    assert (platform.truth("brake_closed"), platform.truth("unlocked_door"), platform.height) == (
        True,
        -1,
        0,
    )


@at_cycle(20)
def test_a_command_that_takes_over_while_it_parks_is_carried_out(make_platform):
    platform = make_platform(**NEAR)
    platform.start("go_to_landing", landing=1)
    platform.until(lambda: platform.machine.mechanism.trip.chart.state == "parking")
    assert go(platform, 2) <= 0.002


def arriving(platform):
    go(platform, 1)


@pytest.mark.parametrize("cycles", range(10, 20))
def test_a_trip_may_start_while_the_door_is_still_unlocking(make_platform, cycles):
    platform = make_platform(landings_m=[3, 3.25], after=arriving)
    platform.wait(cycles * CYCLE_S)
    platform.start("go_to_landing", landing=0)
    platform.until(lambda: platform.height < 3.245 or platform.started.result != "running")
    assert (platform.started.result, platform.active()) == ("running", [])


@at_cycle(20)
def test_a_self_locking_screw_needs_no_brake(make_platform):
    platform = make_platform(
        brake=False, screw__friction=0.13, rated_load_kg=300, twin__load_kg=300, **NEAR
    )
    platform.do("go_to_landing", landing=1)
    platform.wait(1)
    assert platform.height == pytest.approx(3.5, abs=0.002)
