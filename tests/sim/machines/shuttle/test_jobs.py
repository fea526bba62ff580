"""The shuttle's jobs. `make accept` prints the manual's figures."""

import random

import pytest

from runtime.motion.trajectory import Trajectory
from tests.support.rig import CYCLE_S, accept


def assert_stored(shuttle, places):
    assert shuttle.pallets == pytest.approx(places, abs=0.01)
    assert shuttle.mapped == pytest.approx(shuttle.pallets, abs=0.01)
    assert shuttle.signal("pallet_count") == len(places)


def fill_and_empty(shuttle, order, seed):
    """Return the worst error of place, and that of mass as a share of what is allowed."""
    rng, places = random.Random(seed), shuttle.places
    masses = [100, 1500, *(round(rng.uniform(100, 1500)) for _ in places[2:])]
    weighed = []
    for number, mass in enumerate(masses, 1):
        shuttle.set(entry_pallet=True, pallet_mass_kg=mass)
        shuttle.do("store")
        assert_stored(shuttle, places[-number:])
        weighed.append((shuttle.signal("load_kg"), mass))
    off_m = max(abs(true - place) for true, place in zip(shuttle.pallets, places, strict=True))
    full = shuttle.call("store")
    assert (full.result, full.reason, shuttle.alarms()) == ("failed", "lane full", [])
    leaving = masses if order == "fifo" else masses[::-1]
    for mass in leaving:
        shuttle.do("retrieve")
        weighed.append((shuttle.signal("load_kg"), mass))
    empty = shuttle.call("retrieve")
    assert (empty.result, empty.reason, shuttle.alarms()) == ("failed", "lane empty", [])
    assert shuttle.twin.forklift.taken_kg == leaving
    assert all(abs(found - mass) <= max(0.05 * mass, 25) for found, mass in weighed)
    return off_m, max(abs(found - mass) for found, mass in weighed)


@pytest.mark.accept
@pytest.mark.parametrize(("order", "length_m"), [("lifo", 26.25), ("fifo", 27.5)])
def test_a_lane_of_twenty_is_filled_and_emptied(make_shuttle, order, length_m):
    shuttle = make_shuttle(
        lane__order=order, lane__length_m=length_m, seed=len(order) + int(length_m)
    )
    assert len(shuttle.places) == 20
    off_m, off_kg = fill_and_empty(shuttle, order, 1)
    print(f"\n{shuttle.name} {order}: within {1000 * off_m:.0f} mm and {off_kg:.0f} kg")


@pytest.mark.parametrize("order", [*accept("lifo"), "fifo"])
def test_a_short_lane_is_filled_and_emptied(make_any_shuttle, order):
    fill_and_empty(make_any_shuttle(lane__order=order, seed=2), order, 2)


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
def test_the_time_of_a_store_in_the_example_lane(make_shuttle, pallets):
    shuttle = make_shuttle(lane__length_m=30, twin__pallets=pallets)
    if pallets:
        shuttle.do("count")
    taken_s, ideal_s, rise_s = time_a_store(shuttle)
    print(
        f"\n{shuttle.name} to {shuttle.pallets[0]:.2f} m: {taken_s:.1f} s, "
        f"{taken_s / ideal_s:.3f} of the ideal; rise {rise_s:.2f} s"
    )
    assert taken_s <= 1.15 * ideal_s
    assert rise_s <= 3.5


def test_even_the_shortest_store_loses_little_time(make_any_shuttle):
    shuttle = make_any_shuttle(twin__pallets=3)
    shuttle.do("count")
    taken_s, ideal_s, rise_s = time_a_store(shuttle)
    assert taken_s <= 1.15 * ideal_s
    assert rise_s <= 3.5


@pytest.mark.parametrize("seed", [1, *accept(2, 3)])
def test_the_rated_load_rises_the_full_stroke_in_time(make_shuttle, seed):
    shuttle = make_shuttle(twin__entry_pallet=True, twin__pallet_mass_kg=1500, seed=seed)
    lift = shuttle.start("lift_up")
    shuttle.until(lambda: shuttle.mechanism.deck.speed > 0.5)
    start_s = shuttle.time_s
    assert shuttle.finish(lift).result == "done"
    print(f"\n{shuttle.name}: {shuttle.time_s - start_s:.2f} s from rest to rest")
    assert shuttle.time_s - start_s <= 3.5
    assert shuttle.height_mm > 49.5


def test_speed_and_acceleration_go_by_the_load(make_shuttle):
    peaks = []
    for mass in (100, 1500):
        shuttle = make_shuttle(twin__entry_pallet=True, twin__pallet_mass_kg=mass)
        shuttle.start("store")
        shuttle.until(lambda s=shuttle: s.position > 2.5)
        peaks.append(shuttle.truth("speed_m_s"))
    assert peaks == pytest.approx([1 - 0.4 / 15, 0.6], abs=0.02)


@pytest.mark.parametrize("mass", [1620, 2600, *accept(2100, 3500)])
def test_an_overload_is_set_down_and_refused(make_shuttle, mass):
    shuttle = make_shuttle(twin__entry_pallet=True, twin__pallet_mass_kg=mass)
    job = shuttle.call("store")
    assert (job.result, job.reason[:8], shuttle.alarms()) == ("failed", "overload", [])
    assert (shuttle.truth("entry_pallet"), shuttle.truth("carrying")) == (True, False)
    assert shuttle.height_mm < 1
    assert shuttle.call("lift_up").reason.startswith("overload")


@pytest.mark.parametrize(
    "settings",
    [
        {"changes": {"cycle_ms": 10}},
        *accept({"rated_load_kg": 400, "twin__pallet_mass_kg": 400}, {"changes": {"cycle_ms": 2}}),
    ],
    ids=str,
)
def test_the_rated_load_is_no_overload_under_other_settings(make_shuttle, settings):
    own = {"twin__pallet_mass_kg": 1500, "lane__length_m": 2.5} | settings
    shuttle = make_shuttle(twin__entry_pallet=True, **own)
    shuttle.do("store")
    assert shuttle.signal("load_kg") == pytest.approx(own["twin__pallet_mass_kg"], abs=25)


def test_jacks_that_wear_are_run_more_slowly_and_go_on_lifting(make_clutch_shuttle):
    shuttle = make_clutch_shuttle(twin__pallets=1)
    for scale in (1.25, 1.35, 1.45):
        shuttle.set(friction_scale=scale, entry_pallet=True, pallet_mass_kg=1500)
        shuttle.do("store")


@pytest.mark.parametrize(
    ("order", "middle_m"), [("lifo", 0.45), *accept(("lifo", 0.9), ("fifo", 4.5))]
)
def test_a_pallet_that_stands_near_a_station_is_counted_and_retrieved(
    make_any_shuttle, order, middle_m
):
    shuttle = make_any_shuttle(lane__order=order, twin__pallet_positions_m=[middle_m])
    shuttle.do("count")
    assert_stored(shuttle, [middle_m])
    shuttle.do("retrieve")
    assert shuttle.twin.forklift.taken_kg == [1000]


def test_a_pallet_that_stalls_the_motor_is_set_down_by_recover(make_shuttle):
    shuttle = make_shuttle(twin__entry_pallet=True, twin__pallet_mass_kg=7000)
    assert shuttle.call("store").result == "failed"
    for command in ("reset", "enable", "recover"):
        shuttle.do(command)
    assert (shuttle.truth("entry_pallet"), shuttle.truth("carrying")) == (True, False)


def test_the_map_is_unknown_until_the_sensors_have_seen_the_lane(make_shuttle):
    shuttle = make_shuttle(twin__pallet_positions_m=[1.4, 2.6, 4.73], twin__entry_pallet=True)
    assert shuttle.signal("pallet_count") is None
    shuttle.do("count")
    assert_stored(shuttle, [1.4, 2.6, 4.73])  # the first two touch


def test_the_first_job_completes_the_map(make_any_shuttle):
    shuttle = make_any_shuttle(twin__pallets=2, twin__entry_pallet=True)
    shuttle.do("store")
    assert_stored(shuttle, shuttle.places[1:])


@pytest.mark.accept
def test_what_the_sensors_see_overrules_what_was_counted(make_any_shuttle):
    shuttle = make_any_shuttle(twin__pallets=4)
    shuttle.do("count")
    shuttle.set(pallets=1, entry_pallet=True)
    shuttle.do("store")
    assert_stored(shuttle, shuttle.places[2:])
    shuttle.set(pallets=3)
    shuttle.do("retrieve")
    assert_stored(shuttle, shuttle.places[2:])
    shuttle.set(pallet_positions_m=[3.5], entry_pallet=True)
    shuttle.do("store")
    assert_stored(shuttle, [1.55, 3.5])
    shuttle.set(pallets=0)
    shuttle.do("count")
    shuttle.set(pallets=3)
    shuttle.do("retrieve")
    assert_stored(shuttle, shuttle.places[2:])


def test_several_are_stored_and_retrieved_as_the_forklift_keeps_up(make_any_shuttle):
    shuttle = make_any_shuttle(twin__entry_queue_kg=[400, 900], lane__forklift_wait_s=12)
    job = shuttle.call("store_many", count=3)
    assert (job.result, job.reason) == ("failed", "no pallet at the entry, after 2 moved")
    assert_stored(shuttle, shuttle.places[2:])
    shuttle.set(forklift_delay_s=8)
    shuttle.do("retrieve_many", count=2)
    assert shuttle.twin.forklift.taken_kg == [900]
    assert shuttle.truth("entry_pallet")


def test_a_pallet_that_blocks_the_entry_is_not_hit(make_any_shuttle):
    shuttle = make_any_shuttle(lane__length_m=9, twin__pallets=1, lane__forklift_wait_s=2)
    job = shuttle.start("retrieve")
    shuttle.until(lambda: shuttle.truth("carrying"))
    shuttle.set(entry_pallet=True)
    assert shuttle.finish(job).reason == "the entry is occupied"
    assert_stored(shuttle, shuttle.places[:1])


def test_it_compacts_towards_either_end(make_any_shuttle):
    shuttle = make_any_shuttle(twin__pallet_positions_m=[1.7, 3.33], twin__pallet_mass_kg=1500)
    shuttle.do("compact")
    assert_stored(shuttle, shuttle.places[2:])
    shuttle.do("compact_to_entry")
    assert_stored(shuttle, shuttle.places[:2])
    shuttle.do("compact_to_entry")
    assert shuttle.signal("pallets_moved") == 0
    assert shuttle.call("store").reason == "lane full; compact would free 2 places"


def test_depth_and_gap_are_settings(make_any_shuttle):
    shuttle = make_any_shuttle(
        lane__pallet_depth_m=0.8,
        lane__sensor_spacing_m=0.7,
        lane__gap_m=0.1,
        lane__length_m=4,
        twin__entry_queue_kg=[500, 500],
    )
    shuttle.do("store_many", count=2)
    assert_stored(shuttle, [2.3, 3.2])


@pytest.mark.parametrize("seed", [0, *accept(1, 2)])
def test_a_job_can_be_paused_and_resumed_anywhere(make_any_shuttle, seed):
    shuttle, rng = make_any_shuttle(twin__entry_pallet=True, twin__pallets=2), random.Random(seed)
    job = shuttle.start("store")
    while shuttle.wait(rng.uniform(0.2, 4)) or job.result == "running":
        shuttle.do("pause")
        shuttle.wait(0.3)
        where = shuttle.position, shuttle.height_mm / 1000
        shuttle.wait(0.5)
        assert (shuttle.position, shuttle.height_mm / 1000) == pytest.approx(where, abs=0.0005)
        shuttle.do("resume")
    assert job.result == "done", job.reason
    assert_stored(shuttle, shuttle.places[1:])
    assert shuttle.signal("load_kg") == pytest.approx(1000, abs=25)
    assert shuttle.call("pause").result == "refused"


def test_a_pause_has_a_limit(make_clutch_shuttle, monkeypatch):
    monkeypatch.setattr("machines.shuttle.control.LONGEST_PAUSE_S", 2)
    shuttle = make_clutch_shuttle()
    job = shuttle.start("count")
    shuttle.do("pause")
    assert shuttle.finish(job).reason == "it was paused for more than 2 s"


class TestManual:
    def test_travel_stops_when_it_is_released(self, make_shuttle):
        shuttle = make_shuttle()
        assert shuttle.call("jog", speed_m_s=0.5, hold_s=3).result == "aborted"
        assert 0.9 < shuttle.position < 1.8
        shuttle.do("return_to_entry")
        assert shuttle.position == pytest.approx(0, abs=0.004)

    def test_a_load_stops_short_of_the_next_pallet_and_the_end(self, make_any_shuttle):
        shuttle = make_any_shuttle(twin__entry_pallet=True, twin__pallet_positions_m=[3.3])
        shuttle.do("lift_up")
        shuttle.do("jog", speed_m_s=1)
        assert 0.015 < 3.3 - 1.2 - shuttle.twin.lane.on_deck.middle_m < 0.08
        shuttle.do("lift_down")
        shuttle.do("jog", speed_m_s=1)
        assert shuttle.position == pytest.approx(5.3, abs=0.004)

    def test_it_does_not_travel_with_the_deck_part_way_or_raised_and_empty(self, make_shuttle):
        shuttle = make_shuttle()
        shuttle.call("lift_up", hold_s=1.5)
        assert 10 < shuttle.height_mm < 40
        assert "send recover" in shuttle.call("store").reason
        assert shuttle.call("jog", speed_m_s=0.2).result == "refused"
        shuttle.do("lift_up")
        assert shuttle.call("jog", speed_m_s=0.2).result == "refused"

    @pytest.mark.parametrize("start_m", [0.3, 2.0, 2.8])
    def test_it_does_not_lift_under_an_edge_or_under_two_pallets(self, make_shuttle, start_m):
        shuttle = make_shuttle(
            twin__pallet_positions_m=[0.925, 2.175, 3.425], twin__start_m=start_m
        )
        assert "not surely under" in shuttle.call("lift_up").reason


class TestBattery:
    def test_a_job_that_might_not_return_is_refused(self, make_any_shuttle):
        shuttle = make_any_shuttle(twin__battery_percent=10.5, twin__entry_pallet=True)
        assert shuttle.alarms() == [f"{shuttle.name}.battery_low"]
        assert "battery too low" in shuttle.call("store_many", count=4).reason
        shuttle.do("store")
        assert shuttle.truth("battery_percent") > 10
        shuttle.set(battery_percent=5)
        shuttle.wait(0.02)
        assert shuttle.call("retrieve").result == "refused"
        shuttle.do("recover")

    def test_one_pack_lasts_half_as_long(self, make_clutch_shuttle):
        left_s = []
        for packs in (1, 2):
            shuttle = make_clutch_shuttle(battery__packs=packs)
            shuttle.wait(1)
            left_s.append(shuttle.signal("battery_time_left_s"))
        assert left_s[1] == pytest.approx(2 * left_s[0], rel=0.02)


def test_a_hot_motor_rests_before_the_next_pallet(make_clutch_shuttle):
    shuttle = make_clutch_shuttle(
        motor__heat_time_s=55,
        twin__entry_queue_kg=[1500] * 2,
        twin__pallets=2,
        twin__friction_scale=1.2,
    )
    job, steps, hottest = shuttle.start("store_many", count=2), set(), 0
    while job.result == "running":
        shuttle.wait(0.2)
        steps.add(shuttle.signal("step"))
        hottest = max(hottest, shuttle.truth("motor_heat_percent"))
    assert (job.result, "cooling" in steps) == ("done", True), job.reason
    assert shuttle.signal("motor_heat_percent") == pytest.approx(
        shuttle.truth("motor_heat_percent"), abs=15
    )
    assert hottest < 110


def test_wear_is_learned_from_ordinary_jobs(make_any_shuttle):
    shuttle = make_any_shuttle(
        lane__length_m=12,
        battery__packs=1,
        battery__pack_ah=4,
        twin__battery_capacity_ah=3.3,
        twin__wheel_diameter_mm=116.5,
        twin__friction_scale=1.3,
        twin__clutch_closing_ms=120,
        twin__travel_clutch_slip_percent=1.0,
        twin__lift_clutch_slip_percent=1.5,
        twin__entry_queue_kg=[1400, 600, 1100],
    )
    shuttle.do("store_many", count=3)
    assert_stored(shuttle, shuttle.places[-3:])
    for name, within in (
        ("wheel_diameter_mm", 0.2),
        ("lift_efficiency_percent", 2),
        ("battery_capacity_ah", 0.15),
    ):
        assert shuttle.signal(name) == pytest.approx(shuttle.truth(name), abs=within)
    for side in shuttle.mechanism.clutches:
        name = f"{side}_clutch"
        assert shuttle.signal(f"{name}.engagements") == shuttle.truth(f"{name}.engagements")
        assert shuttle.signal(f"{name}.engagement_time_ms") == pytest.approx(120, abs=4)
        assert shuttle.signal(f"{name}.slip_percent") == pytest.approx(
            1.0 if side == "travel" else 1.5, abs=0.3
        )


@pytest.mark.parametrize("idle_s", [3.6, *accept(3.4, 4.5)])
def test_the_forklift_leaves_its_offer_to_a_shuttle_that_has_begun(make_clutch_shuttle, idle_s):
    """It would take the pallet back at 4 s, during the changeover, and bring the next at 5 s."""
    shuttle = make_clutch_shuttle(twin__entry_pallet=True, twin__forklift_offers_s=1)
    shuttle.until(lambda: not shuttle.twin.forklift.at_entry)
    shuttle.until(lambda: shuttle.twin.forklift.at_entry)
    shuttle.wait(idle_s)
    shuttle.do("store")
    assert_stored(shuttle, shuttle.places[-1:])


@pytest.mark.parametrize("cycle_ms", [20, *accept(2, 4, 8, 12)])
def test_a_heavy_pallet_after_a_light_one_is_not_taken_for_a_closed_brake(make_shuttle, cycle_ms):
    shuttle = make_shuttle(
        changes={"cycle_ms": cycle_ms},
        twin__entry_queue_kg=[200, 1500],
        twin__friction_scale=1.2,
        twin__inertia_scale=1.1,
    )
    shuttle.do("store_many", count=2)
    assert shuttle.truth("pallet_count") == 2
