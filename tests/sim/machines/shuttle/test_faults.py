import json
import random

import pytest

from machines.shuttle.twin_truth import CLUTCH_FAULTS, VIOLATIONS
from runtime.base.state import export_state, restore_state
from runtime.cycle.controller import Controller
from tests.support.rig import CYCLE_S, accept

DURATIONS_S = {}


def assert_known_state(shuttle, pallets):
    """The deck is down at the entry, no pallet is lost or off a place, and the map is true."""
    assert shuttle.position == pytest.approx(0, abs=0.005)
    assert shuttle.height_mm < 1
    assert shuttle.mapped == pytest.approx(shuttle.pallets, abs=0.01)
    assert len(shuttle.twin.lane.pallets) + len(shuttle.twin.forklift.taken_kg) == pallets
    for middle in shuttle.pallets:
        assert min(abs(middle - place) for place in shuttle.places) <= 0.01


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
def test_recover_after_many_interruptions(make_shuttle, how, times):
    for seed in range(times):
        try:
            interrupt(make_shuttle, seed, how)
        except AssertionError as error:
            error.add_note(f"seed {seed}")
            raise
    print(f"\n{times} times {how}: no violation, and every map right")


@pytest.mark.parametrize("seed", [1000, *accept(1001)])
@pytest.mark.parametrize(
    "how", ["emergency_stop", *accept("power_cut", "stop", "bus_off", "drive_fault")]
)
def test_recover_brings_an_interrupted_job_to_a_known_state(make_any_shuttle, how, seed):
    interrupt(make_any_shuttle, seed + len(how), how)


def test_recover_with_the_deck_just_at_the_edge_of_down(make_clutch_shuttle):
    for height_mm in (0.45, 0.5, 0.55, 0.95, 1.0, 1.05):
        shuttle = make_clutch_shuttle(lane__length_m=2.5, enable=False)
        shuttle.mechanism.deck.angle = shuttle.mechanism.model.angle_at(height_mm)
        shuttle.do("enable")
        shuttle.do("recover")
        assert shuttle.height_mm < 0.7


@pytest.mark.parametrize("height_mm", [49.5, *accept(0.3, 11, 25, 48)])
def test_recover_after_a_power_cut_with_the_pallet_part_way_up(make_shuttle, height_mm):
    shuttle = make_shuttle(lane__length_m=4, twin__entry_pallet=True, twin__pallet_mass_kg=1500)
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


@pytest.mark.parametrize(
    "state", ["opening", "proving_open", "closing", "proving_hold", "releasing"]
)
@pytest.mark.parametrize("how", [*accept("emergency_stop"), "power_cut"])
def test_recover_from_between_two_clutches_under_load(make_clutch_shuttle, state, how):
    shuttle = make_clutch_shuttle(lane__length_m=4, twin__entry_pallet=True)
    shuttle.start("store")
    train = shuttle.machine.mechanism.body.train
    shuttle.until(lambda: shuttle.height_mm > 49 and train.chart.state == state)
    shuttle.wait(0.03)
    shuttle.fault(how)
    shuttle.wait(1.5)
    shuttle.fault(how, False)
    shuttle.wait(1.5)
    for command in ("reset", "enable", "recover"):
        shuttle.do(command)
    assert_known_state(shuttle, 1)


@pytest.mark.parametrize("moment_s", [9.5, *accept(*range(22))])
@pytest.mark.parametrize("fault", CLUTCH_FAULTS)
def test_each_clutch_fault_is_named_before_it_does_damage(make_clutch_shuttle, fault, moment_s):
    shuttle = make_clutch_shuttle(
        twin__pallets=2, twin__entry_queue_kg=[1200, 1200], twin__pallet_mass_kg=1200
    )
    job = shuttle.start("store_many", count=2)
    shuttle.wait(moment_s)
    shuttle.fault(fault)
    assert shuttle.finish(job).result == "failed"
    assert shuttle.signal("first_alarm") == fault, job.reason
    shuttle.wait(0.5)
    shuttle.fault(fault, False)
    assert shuttle.take_violations() == []


@pytest.mark.parametrize(
    "fault", [name for name in CLUTCH_FAULTS if name.endswith(("sticks", "drags"))]
)
def test_a_clutch_that_is_still_faulty_is_named_again_after_a_reset(make_clutch_shuttle, fault):
    shuttle = make_clutch_shuttle(twin__entry_pallet=True)
    shuttle.fault(fault)
    assert shuttle.call("store").reason.startswith(fault)
    shuttle.do("reset")
    shuttle.do("enable")
    assert shuttle.call("recover").reason.startswith(fault)
    shuttle.fault(fault, False)
    for command in ("reset", "enable", "recover"):
        shuttle.do(command)
    assert_known_state(shuttle, 1)


@pytest.mark.parametrize(
    ("fault", "when", "alarms"),
    [
        ("wheel_slip", lambda s: True, {"wheel_slip"}),
        ("distance_frozen", lambda s: s.position > 2, {"wheel_slip"}),
        ("height_frozen", lambda s: s.height_mm > 25, {"lift_mismatch", "lift_clutch_slips"}),
        ("rolling", lambda s: s.height_mm > 3, {"rolling"}),
        ("look_ahead_broken", lambda s: s.position > 1, {"look_ahead_broken"}),
        ("node_silent", lambda s: s.position > 1, {"node_lost"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_faults_stop_it_and_it_recovers(make_any_shuttle, fault, when, alarms):
    shuttle = make_any_shuttle(twin__entry_pallet=True)
    job = shuttle.start("store")
    shuttle.until(lambda: when(shuttle))
    shuttle.fault(fault)
    assert shuttle.finish(job).result == "failed"
    assert shuttle.signal("first_alarm") in alarms, job.reason
    shuttle.wait(1.5)
    shuttle.fault(fault, False)
    shuttle.wait(0.5)
    for command in ("reset", "enable", "recover"):
        shuttle.do(command)
    assert shuttle.mapped == pytest.approx(shuttle.pallets, abs=0.01)


@pytest.mark.parametrize(
    ("command", "from_mm"),
    [("lift_up", -1), *accept(("lift_down", -1), ("lift_up", 0.9), ("lift_up", 25))],
)
def test_a_reset_does_not_let_it_travel_on_a_frozen_height_sensor(make_shuttle, command, from_mm):
    shuttle = make_shuttle(lane__length_m=4, twin__entry_pallet=True)
    if command == "lift_down":
        shuttle.do("lift_up")
    job = shuttle.start(command)
    shuttle.until(lambda: shuttle.height_mm > from_mm)
    shuttle.fault("height_frozen")
    assert shuttle.finish(job).result == "failed"
    for _ in range(2):
        shuttle.wait(1.5)
        shuttle.do("reset")
        shuttle.do("enable")
        assert "send recover" in shuttle.call("count").reason
        assert "send recover" in shuttle.call("jog", speed_m_s=0.1).reason
        assert shuttle.call("recover").result == "failed"
        assert shuttle.position == pytest.approx(0, abs=0.005)
    shuttle.fault("height_frozen", False)
    shuttle.wait(1.5)
    for command_after in ("reset", "enable", "recover", "count"):
        shuttle.do(command_after)
    assert_known_state(shuttle, 1)


def test_a_height_sensor_that_froze_at_the_top_shows_as_the_deck_sets_off(make_shuttle):
    shuttle = make_shuttle(lane__length_m=4, twin__entry_pallet=True)
    shuttle.do("lift_up")
    shuttle.fault("height_frozen")
    assert shuttle.call("lift_down").reason.startswith(("lift_mismatch", "lift_clutch_slips"))
    shuttle.wait(1)
    assert shuttle.height_mm > 44


def test_a_pallet_that_appears_within_the_braking_distance_gets_a_quick_stop(make_shuttle):
    shuttle = make_shuttle(twin__entry_pallet=True, twin__pallet_mass_kg=1500)
    job = shuttle.start("store")
    shuttle.until(lambda: shuttle.position > 2)
    shuttle.set(pallet_positions_m=[shuttle.position + 1.2 + 0.3])
    assert shuttle.finish(job).reason.startswith("obstacle")


def test_a_motor_that_gets_too_hot_is_stopped(make_clutch_shuttle):
    shuttle = make_clutch_shuttle(twin__entry_pallet=True, twin__pallet_mass_kg=1500)
    shuttle.machine.mechanism.heat[""].share = 1.09  # a job would wait for it to cool
    for _ in range(2):
        if shuttle.call("lift_up").result != "done" or shuttle.call("lift_down").result != "done":
            break
    assert shuttle.signal("first_alarm") == "motor_hot"


def test_a_job_replays_exactly_from_any_checkpoint(make_any_shuttle):
    shuttle = make_any_shuttle(twin__entry_pallet=True, twin__pallets=3)
    job, record, checkpoints = shuttle.start("store"), [], {}
    while job.result == "running":
        if len(record) % 211 == 0:
            checkpoints[len(record)] = json.dumps(export_state(shuttle.controller))
        outputs = shuttle.step()
        record.append((shuttle.last_inputs, outputs))
    for start, text in checkpoints.items():
        controller = Controller(shuttle.plant)
        restore_state(controller, json.loads(text))
        for inputs, outputs in record[start : start + 250]:
            assert controller.step(inputs) == outputs


class Careless:
    """A master that takes over the clutch shuttle's devices with raw frames."""

    PARKING_BRAKE, MOTOR_BRAKE, TRAVEL, LIFT = 1, 2, 4, 8

    def __init__(self, shuttle):
        self.shuttle, self.wire = shuttle, shuttle.world.wires["can0"]
        self.counts, self.speed = shuttle.twin.drives[0].counts, 0.0

    def run(self, seconds, outputs, rad_s=0.0):
        for _ in range(round(seconds / CYCLE_S)):
            self.speed += max(-0.6, min(rad_s - self.speed, 0.6))
            self.counts += self.speed * CYCLE_S * 4096 / 6.2832
            self.wire.from_master(
                0x201, b"\x0f\0" + round(self.counts).to_bytes(4, "little", signed=True) + bytes(2)
            )
            self.wire.from_master(0x203, bytes([outputs | self.MOTOR_BRAKE]))
            self.wire.from_master(0x77F, b"\x05")
            self.shuttle.world.advance(CYCLE_S)
            self.wire.from_master(0x080, b"")
        return self

    def lift(self, millimetres):
        way = 100 if millimetres > 0 else -100
        return (
            self.run(0.2, self.LIFT)
            .run(abs(millimetres) * 0.157, self.LIFT, way)
            .run(0.9, self.LIFT)
            .run(0.2, 0)
        )

    def travel(self, metres):
        both = self.TRAVEL | self.PARKING_BRAKE
        return self.run(0.2, both).run(metres * 3, both, 100).run(0.9, both).run(0.2, 0)


def overheat(master):
    master.shuttle.set(pallet_mass_kg=2500)
    master.lift(15)
    for _ in range(8):
        master.lift(30).lift(-30)


PROVOCATIONS = {
    "both_clutches_closed": lambda m: m.run(0.2, m.TRAVEL | m.LIFT),
    "clutch_switched_while_turning": lambda m: m.run(0.5, 0, 50).run(0.2, m.LIFT, 50),
    "travel_with_lift_part_way": lambda m: m.lift(25).travel(0.3),
    "pallet_hit": lambda m: m.lift(50).travel(2),
    "pallet_dropped": lambda m: m.travel(0.3).lift(30),
    "end_stop": lambda m: m.travel(6),
    "motor_overheated": overheat,
}


@pytest.mark.parametrize("violation", list(VIOLATIONS)[5:])
def test_each_violation_can_be_provoked(make_clutch_shuttle, violation):
    shuttle = make_clutch_shuttle(twin__entry_pallet=True, twin__pallets=3)
    PROVOCATIONS[violation](Careless(shuttle))
    assert violation in shuttle.take_violations()


def test_careful_raw_frames_move_a_pallet_with_no_violation(make_clutch_shuttle):
    shuttle = make_clutch_shuttle(twin__entry_pallet=True)
    Careless(shuttle).lift(50).travel(2).lift(-50)
    assert shuttle.pallets == pytest.approx([2], abs=0.1)


def test_the_lift_running_into_its_stop_is_a_violation_too(make_clutch_shuttle):
    shuttle = make_clutch_shuttle()
    Careless(shuttle).lift(60)
    assert shuttle.take_violations() == ["end_stop"]
