"""How long the examples take, at their own cycle. `make accept` prints the manual's figures."""

import math

import pytest

from runtime.motion.trajectory import Trajectory
from tests.sim.machines.shuttle.common import both_shuttles
from tests.support.rig import CYCLE_S, Shuttle, accept


def optimal_s(distance, limits):
    trajectory = Trajectory(CYCLE_S)
    trajectory.move_to(distance, limits)
    return trajectory.duration_s


def time_a_store(shuttle):
    """Return the job's time, its ideal, and the time of the rise without the weighing."""
    settings = shuttle.plant.machines[shuttle.name]
    lift, travel, lane = settings.lift_model(), settings.travel_model(), settings.lane
    shuttle.set(entry_pallet=True, pallet_mass_kg=1500)
    shuttle.wait(0.1)
    entry_m = shuttle.twin.forklift.at_entry.middle_m
    switched = sum(clutch.engagements for clutch in shuttle.mechanism.clutches.values())
    job, heights, rising = shuttle.start("store"), [], []
    while job.result == "running":
        heights.append(shuttle.height_mm)
        rising.append(shuttle.mechanism.deck.speed > 0.5 and shuttle.position < 0.1)
        shuttle.step()
    assert job.result == "done"
    # Weighing is the time between passing a height on the way up, and passing it again.
    upward = [i for i in range(1, len(heights)) if heights[i - 1] < 21 <= heights[i]]
    weighing_s = (upward[-1] - upward[0]) * CYCLE_S
    leaves, arrives = rising.index(True), len(rising) - rising[::-1].index(True)
    switched = sum(clutch.engagements for clutch in shuttle.mechanism.clutches.values()) - switched
    place_m, to_edge_m = shuttle.pallets[0], (lane.pallet_depth_m - lane.sensor_spacing_m) / 2
    moves_s = optimal_s(place_m, travel.limits(1500)) + optimal_s(place_m, travel.limits(0))
    moves_s += optimal_s(entry_m + to_edge_m, travel.limits(0)) + optimal_s(
        to_edge_m, travel.limits(0)
    )
    moves_s += 2 * optimal_s(lift.stroke_rad, lift.limits(1500))
    ideal_s = moves_s + weighing_s + switched * (0.05 + 0.08)
    return len(heights) * CYCLE_S, ideal_s, (arrives - leaves) * CYCLE_S - weighing_s


@pytest.mark.accept
@pytest.mark.parametrize("pallets", [0, 11, 22])
def test_the_time_of_a_store_in_the_example_lane(make_example, pallets):
    shuttle = make_example(lane__length_m=30, twin__pallets=pallets)
    if pallets:
        shuttle.do("count")
    taken_s, ideal_s, rise_s = time_a_store(shuttle)
    print(
        f"\n{shuttle.name} to {shuttle.pallets[0]:.2f} m: {taken_s:.1f} s, "
        f"{taken_s / ideal_s:.3f} of the ideal; rise {rise_s:.2f} s"
    )
    assert taken_s <= 1.15 * ideal_s
    assert rise_s <= 3.5


@pytest.mark.parametrize(("length_m", "pallets"), [(2.75, 0), *accept((6.5, 3))])
@pytest.mark.slow
def test_even_the_shortest_store_loses_little_time(make_example, length_m, pallets):
    shuttle = make_example(lane__length_m=length_m, twin__pallets=pallets)
    if pallets:
        shuttle.do("count")
    taken_s, ideal_s, rise_s = time_a_store(shuttle)
    assert taken_s <= 1.15 * ideal_s
    assert rise_s <= 3.5


@both_shuttles
@pytest.mark.parametrize("seed", [1, *accept(2, 3)])
def test_the_rated_load_rises_the_full_stroke_in_time(make_example, seed):
    shuttle = make_example(twin__entry_pallet=True, twin__pallet_mass_kg=1500, seed=seed)
    lift = shuttle.start("lift_up")
    shuttle.until(lambda: shuttle.mechanism.deck.speed > 0.5)
    start_s = shuttle.time_s
    assert shuttle.finish(lift).result == "done"
    print(f"\n{shuttle.name}: {shuttle.time_s - start_s:.2f} s from rest to rest")
    assert shuttle.time_s - start_s <= 3.5
    assert shuttle.height_mm > 49.5


def peak_lag_rad(make, seed, *, feedforward):
    """The true motor against the set-point that is due, over the whole lift of a store."""
    shuttle = make(
        Shuttle,
        "shuttle_crank",
        seed=seed,
        lift__feedforward=feedforward,
        twin__entry_pallet=True,
        twin__pallet_mass_kg=1500,
    )
    shuttle.start("store")
    drive, sent, peak = shuttle.twin.drives[1], [], 0
    while not (shuttle.truth("carrying") and shuttle.truth("speed_m_s") > 0.01):
        sent.append(
            int.from_bytes(dict(shuttle.step().frames["can0"])[0x205][2:6], "little", signed=True)
        )
        peak = max(peak, abs(sent[max(0, len(sent) - 3)] - drive.counts))
    return peak * math.tau / 4096


@pytest.mark.parametrize("seed", [1, *accept(*range(2, 11))])
@pytest.mark.slow
def test_feedforward_cuts_the_crank_lifts_following_error_to_a_third(make, seed):
    with_it, without = (peak_lag_rad(make, seed, feedforward=on) for on in (True, False))
    print(f"\nseed {seed}: {with_it:.3f} rad against {without:.3f} rad: {with_it / without:.2f}")
    assert with_it <= without / 3
