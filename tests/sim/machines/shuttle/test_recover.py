"""`recover`, after a job was interrupted. `make accept` prints the manual's figures."""

import json
import random

import pytest

from runtime.base.checkpoints import export_state, restore_state
from runtime.cycle.controller import Controller
from tests.sim.machines.shuttle.common import (
    assert_known_state,
    carrying_off,
    clutches_only,
    crank_first,
    recover,
)
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


DURATIONS_S = {}


def interrupt(make_shuttle, seed, how):
    rng = random.Random(seed)
    command, order = rng.choice(["store", "retrieve", "compact"]), rng.choice(["lifo", "fifo"])
    mass = rng.choice([100, 1500])

    def begin():
        made = make_shuttle(
            seed=seed,
            lane__order=order,
            lane__length_m=6.5 if order == "lifo" else 7.75,
            twin__pallet_positions_m=[2.8, 5.3] if command == "compact" else [4.05, 5.3],
            twin__entry_pallet=command == "store",
            twin__pallet_mass_kg=mass,
        )
        return made, made.start(command)

    shuttle, job = begin()
    if (key := (shuttle.name, command, order, mass)) not in DURATIONS_S:
        whole, its_job = begin()
        assert whole.finish(its_job).result == "done"
        DURATIONS_S[key] = whole.time_s - shuttle.time_s
    shuttle.wait(rng.uniform(0, DURATIONS_S[key] - 0.6))  # twins differ by a few tenths
    assert job.result == "running"
    if how == "stop":
        shuttle.do("stop")
    else:
        shuttle.fault(how)
        shuttle.wait(rng.uniform(0.5, 2))
        shuttle.fault(how, False)
        if how == "power_cut":
            shuttle.wait(0.5)
            shuttle.restart_control()
        else:
            assert shuttle.finish(job).result == "failed"
            shuttle.wait(0.02)
            shuttle.do("reset")
        shuttle.do("enable")
    shuttle.do("recover")
    assert_known_state(shuttle, 2 + (command == "store"))
    assert shuttle.take_violations() == []


@pytest.mark.accept
@pytest.mark.parametrize(
    ("how", "times"), [("emergency_stop", 200), ("power_cut", 40), ("stop", 40)]
)
def test_recover_after_many_interruptions(make_example, how, times):
    for seed in range(times):
        try:
            interrupt(make_example, seed, how)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    print(f"\n{times} times {how}: no violation, and every map right")


@pytest.mark.accept
@pytest.mark.parametrize("seed", [1000, 1001])
@pytest.mark.parametrize("how", ["emergency_stop", "power_cut", "stop", "bus_off", "drive_fault"])
def test_recover_brings_an_interrupted_job_to_a_known_state(make_example, how, seed):
    interrupt(make_example, seed + len(how), how)


@clutches_only
def test_recover_sets_down_the_pallet_that_an_emergency_stop_has_caught_on_its_way(make_small):
    shuttle = make_small(twin__entry_queue_kg=[1200, 1200], after=carrying_off)
    shuttle.fault("emergency_stop")
    assert shuttle.finish(shuttle.started).result == "failed"
    shuttle.fault("emergency_stop", False)
    shuttle.set(entry_queue_kg=[])
    shuttle.wait(0.02)
    recover(shuttle)
    assert_known_state(shuttle, 1)


@clutches_only
@pytest.mark.parametrize("height_mm", [1.0, *accept(0.45, 0.5, 0.55, 0.95, 1.05)])
def test_recover_with_the_deck_just_at_the_edge_of_down(make_example, height_mm):
    shuttle = make_example(lane__length_m=2.5, enable=False)
    shuttle.mechanism.deck.angle = shuttle.mechanism.model.angle_at(height_mm)
    shuttle.do_each("enable", "recover")
    assert shuttle.height_mm < 0.7


@crank_first
@pytest.mark.parametrize("height_mm", [49.5, *accept(0.3, 11, 25, 48)])
@pytest.mark.slow
def test_recover_after_a_power_cut_with_the_pallet_part_way_up(make_example, height_mm):
    shuttle = make_example(lane__length_m=2.5, twin__entry_pallet=True, twin__pallet_mass_kg=1500)
    shuttle.start("store")
    shuttle.until(lambda: shuttle.height_mm > height_mm)
    shuttle.fault("power_cut")
    shuttle.wait(1)
    shuttle.fault("power_cut", False)
    shuttle.wait(0.5)
    shuttle.restart_control()
    shuttle.do("enable")
    shuttle.do("recover")
    assert_known_state(shuttle, 1)
    shuttle.do("store")
    assert shuttle.pallets == pytest.approx(shuttle.places[-1:], abs=0.01)


def lifting_nearly_to_the_top(shuttle):
    shuttle.start("store")
    shuttle.until(lambda: shuttle.height_mm > 29)


@clutches_only
@pytest.mark.parametrize(
    "state", ["closing", *accept("opening", "proving_open", "proving_hold", "releasing")]
)
@pytest.mark.parametrize("how", ["power_cut", *accept("emergency_stop")])
@pytest.mark.slow
def test_recover_from_between_two_clutches_under_load(make_small, state, how):
    shuttle = make_small(twin__entry_pallet=True, after=lifting_nearly_to_the_top)
    shuttle.until(lambda: shuttle.signal("clutches") == state)
    shuttle.wait(0.03)
    shuttle.fault(how)
    shuttle.wait(1.5)
    shuttle.fault(how, False)
    shuttle.wait(1.5)
    recover(shuttle)
    assert_known_state(shuttle, 1)


@pytest.mark.slow
def test_a_job_replays_exactly_from_any_checkpoint(make_small):
    shuttle = make_small(twin__entry_pallet=True, twin__pallets=2)
    job, record, checkpoints = shuttle.start("store"), [], {}
    while job.result == "running":
        if len(record) % 43 == 0:
            checkpoints[len(record)] = json.dumps(export_state(shuttle.controller))
        outputs = shuttle.step()
        record.append((shuttle.last_inputs, outputs))
    for start, text in checkpoints.items():
        controller = Controller(shuttle.plant)
        restore_state(controller, json.loads(text))
        for inputs, outputs in record[start : start + 50]:
            assert controller.step(inputs) == outputs
