"""The scissor lift. `make accept` prints the manual's figures."""

import random
import struct

import pytest

from machines.scissor_lift.twin import ScissorTwin
from tests.support.rig import CYCLE_S, accept

CLOSED_M = 0.96973
PAUSE_M = CLOSED_M + 0.6


def move(lift, height_m):
    """Return the worst share of speed error between the ramps, and the errors of stop and load."""
    call, off_speed, off_kg = lift.start("move_to", height_m=height_m), 0, 0
    flow = lift.machine.mechanism.flow
    while call.result == "running":
        lift.step()
        if abs(flow.reference.speed) > 0.15 - 1e-6:
            off_speed = max(off_speed, abs(abs(lift.speed) / 0.15 - 1))
        if lift.height > CLOSED_M + 0.02:
            off_kg = max(
                off_kg, abs(lift.machine.mechanism.sensors.payload_kg - lift.twin.settings.load_kg)
            )
    if call.reason.startswith("descent pause"):
        assert lift.height == pytest.approx(PAUSE_M, abs=0.005)
        lift.wait(3)
        return max(off_speed, (rest := move(lift, height_m))[0]), rest[1], max(off_kg, rest[2])
    assert call.result == "done", call.reason
    lift.wait(0.3)
    return off_speed, abs(lift.height - max(height_m, CLOSED_M)), off_kg


@pytest.mark.parametrize("seed", [1, *accept(*range(2, 8))])
@pytest.mark.parametrize("load_kg", [350, *accept(0)])
def test_it_holds_its_speed_stops_on_target_and_knows_its_load(make_scissor, load_kg, seed):
    lift = make_scissor(twin__load_kg=load_kg, seed=seed)
    found = [move(lift, height_m) for height_m in (6, 0, 1.3, 1.1, 2.5, 5.5, 5.48, 3)]
    off_speed, off_m, off_kg = map(max, zip(*found, strict=True))
    print(f"\n{load_kg} kg, {seed}: {off_speed:.1%}, {1000 * off_m:.1f} mm, {off_kg:.1f} kg")
    assert off_speed <= 0.05
    assert off_m <= 0.005
    assert off_kg <= 0.05 * 350


@pytest.mark.parametrize("trips", [3, *accept(500)])
def test_healthy_trips_raise_no_alarm(make_scissor, trips):
    rng = random.Random(trips)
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


def cruise(lift, height_m):
    call = lift.start("move_to", height_m=height_m)
    lift.until(lambda: abs(lift.speed) > 0.14)
    lift.wait(1)
    return call


def test_it_begins_to_stop_within_the_hold_time_and_two_cycles(make_scissor):
    lift = make_scissor(twin__start_m=3)
    lift.start("move_to", height_m=6, hold_s=3)
    renewed_s = 0
    while lift.time_s < renewed_s + 0.3 + CYCLE_S or not renewed_s:
        lift.step()
        renewed_s = lift.time_s if lift.last_inputs.requests else renewed_s
    assert lift.machine.mechanism.flow.reference.acceleration < 0
    assert lift.speed > 0.14
    lift.wait(1.5)
    assert abs(lift.speed) < 0.005


def test_its_buttons_work_where_the_network_may_not(make_scissor):
    lift = make_scissor(allow_remote=False, enable=False, twin__key=True, twin__start_m=2)
    assert "allow_remote" in lift.call("move_to", height_m=3).reason
    lift.hold("up")
    lift.wait(4)
    lift.hold()
    lift.wait(2)
    assert (2.4 < lift.height < 2.7, lift.signal("state")) == (True, "ready")
    lift.hold("down")
    lift.wait(15)  # held through the pause, which needs a new press
    assert lift.height == pytest.approx(PAUSE_M, abs=0.005)
    lift.hold()
    lift.wait(0.1)
    lift.hold("down")
    lift.wait(8)
    assert lift.height == pytest.approx(CLOSED_M, abs=0.001)


def test_a_button_takes_over_from_the_network_even_the_other_way(make_scissor):
    lift = make_scissor(twin__start_m=3)
    remote = cruise(lift, 6)
    lift.hold("down")
    lift.wait(4)
    assert (remote.result, lift.speed < -0.1) == ("aborted", True)


def test_the_descent_pauses_and_needs_a_new_command_after_three_seconds(make_scissor):
    lift = make_scissor(twin__start_m=2)
    assert lift.call("move_to", height_m=0).result == "aborted"
    lift.wait(2.5)
    assert "command again in 0.5 s" in lift.call("move_to", height_m=0).reason
    lift.wait(0.6)
    assert lift.height == pytest.approx(PAUSE_M, abs=0.005)
    lift.do("move_to", height_m=0)


def test_creeping_down_in_short_presses_does_not_get_round_the_pause(make_scissor):
    lift = make_scissor(twin__start_m=1.75)
    for _ in range(40):
        lift.call("move_to", height_m=0, hold_s=0.4)
        lift.wait(0.1)
    assert lift.height < PAUSE_M - 0.1  # and the referee has seen its pause


class TestOverloadAndTilt:
    def test_an_overload_is_not_lifted_from_the_stop(self, make_scissor):
        lift = make_scissor(twin__load_kg=420, overload_while_moving="finish")
        assert lift.call("move_to", height_m=3).reason.startswith("overload")
        assert lift.height < CLOSED_M + 0.1

    def test_at_rest_it_blocks_both_ways_until_the_load_is_off(self, make_scissor):
        lift = make_scissor(twin__start_m=3)
        lift.set(load_kg=410)
        lift.wait(2)
        assert [lift.call("move_to", height_m=h).result for h in (2, 4)] == ["refused"] * 2
        lift.set(load_kg=350)
        lift.wait(2)
        lift.do("move_to", height_m=2.8)

    @pytest.mark.parametrize(("policy", "result"), [("stop", "failed"), ("finish", "done")])
    def test_while_moving_the_policy_decides(self, make_scissor, policy, result):
        lift = make_scissor(twin__start_m=3, twin__load_kg=340, overload_while_moving=policy)
        call = cruise(lift, 4)
        lift.set(load_kg=420)
        assert (lift.finish(call).result, lift.active()) == (result, ["overload"])

    @pytest.mark.parametrize("tilt_deg", [2, -2])
    def test_tilt_stops_and_blocks_raising_but_not_lowering(self, make_scissor, tilt_deg):
        lift = make_scissor(twin__start_m=3)
        call = cruise(lift, 6)
        lift.set(tilt_deg=tilt_deg)
        assert lift.finish(call).reason.startswith("tilt")
        assert lift.call("move_to", height_m=6).result == "refused"
        lift.do("move_to", height_m=2.8)


REACTIONS = {
    "hose_burst": "hose_burst",
    "valve_stuck": "valve_stuck",
    "angle_frozen": "valve_stuck",
    "angle_jump": "sensors_disagree",
    "stroke_frozen": "sensors_disagree",
    "pressure_broken": "sensor_broken",
    "node_silent": "node_lost",
    "bus_off": "bus_fault",
    "emergency_stop": "emergency_stop",
}


@pytest.mark.parametrize(("start_m", "target_m"), [(5.2, 6), (1.5, 0), *accept((0, 2), (5, 4))])
@pytest.mark.parametrize("fault", REACTIONS)
def test_a_fault_on_the_way_closes_the_valves(make_scissor, fault, start_m, target_m):
    lift = make_scissor(twin__start_m=start_m, twin__load_kg=350)
    call = cruise(lift, target_m)
    lift.fault(fault)
    assert lift.finish(call).result == "failed"
    assert lift.signal("first_alarm") == REACTIONS[fault], call.reason
    lift.wait(1.5)
    assert abs(lift.speed) < 0.003
    lift.fault(fault, False)
    lift.wait(1)
    lift.do("reset")
    lift.do("enable")
    move(lift, 2.2)


def test_a_valve_that_is_stuck_shut_is_named(make_scissor):
    lift = make_scissor(twin__start_m=3)
    lift.fault("valve_stuck")
    assert lift.call("move_to", height_m=4).reason.startswith("valve_stuck")


@pytest.mark.parametrize("fault", ["hose_burst", "valve_stuck"])
def test_the_pump_stops_soon_if_no_oil_arrives_on_the_stop(make_scissor, fault):
    lift = make_scissor()
    lift.fault(fault)
    assert lift.call("move_to", height_m=4).reason.startswith("no_oil")


def test_a_valve_that_is_stuck_open_is_caught_before_the_move_begins(make_scissor):
    lift = make_scissor(twin__start_m=3)
    call = cruise(lift, 4)
    lift.fault("valve_stuck")
    lift.finish(call)
    lift.do("reset")
    lift.do("enable")
    before_m = lift.height
    assert "should be shut" in lift.call("move_to", height_m=0).reason
    assert before_m - lift.height < 0.03


@pytest.mark.parametrize("state", ["moving", "closing"])
def test_taking_over_does_not_get_round_the_pause(make_scissor, state):
    lift = make_scissor(twin__start_m=2.2)
    lift.start("move_to", height_m=0)
    lift.until(lambda: lift.height < 1.62 and lift.machine.mechanism.flow.chart.state == state)
    lift.hold("down")
    lift.wait(6)
    assert lift.height == pytest.approx(PAUSE_M, abs=0.03)


@pytest.mark.parametrize("seed", [1, *accept(2)])
def test_a_worn_pump_and_worn_pins_still_stop_on_target(make_scissor, seed):
    worn = {"twin__pump_delivery_percent": 80, "twin__lost_motion_mm": 3}
    lift = make_scissor(twin__load_kg=350, seed=seed, **worn)
    assert max(move(lift, height_m)[1] for height_m in (1.0, 2.3, 6, 4)) <= 0.005


@pytest.mark.parametrize("fault", ["lowering_valve_stuck", "hose_burst"])
def test_a_fault_at_rest_is_noticed(make_scissor, fault):
    lift = make_scissor(twin__start_m=2, twin__load_kg=200)
    lift.wait(1)
    lift.fault(fault)
    lift.wait(8)
    assert lift.signal("first_alarm") == {"lowering_valve_stuck": "sinking"}.get(fault, fault)
    assert lift.height > 1.9


def test_wear_is_learned_from_ordinary_work(make_scissor):
    lift = make_scissor(
        twin__load_kg=200,
        twin__sinking_mm_h=15,
        twin__lost_motion_mm=2,
        twin__pump_delivery_percent=85,
    )
    for height_m in (5, 2, 5, 2):
        move(lift, height_m)
    lift.wait(190)
    for name, within in (
        ("sinking_mm_h", 1.5),
        ("lost_motion_mm", 0.1),
        ("pump_delivery_percent", 2),
    ):
        assert lift.signal(name) == pytest.approx(lift.truth(name), abs=within)
    assert (lift.signal("load_cycles"), lift.alarms()) == (2, [])


def run_carelessly(lift, seconds, outputs, opening):
    """Take the module over with raw frames. Output 1 is the pump, and 2 the lowering valve."""
    wire = lift.world.wires["can0"]
    for _ in range(round(seconds / CYCLE_S)):
        wire.from_master(0x203, struct.pack("<Bh", outputs, opening))
        wire.from_master(0x77F, b"\x05")
        lift.world.advance(CYCLE_S)
        wire.from_master(0x080, b"")


PROVOCATIONS = {
    "end_stop": ({"start_m": 5.8}, None, 1, 7000),
    "too_fast": ({"start_m": 1.2}, None, 1, 10_000),
    "lifted_overload": ({"load_kg": 450}, None, 1, 3000),
    "raised_tilted": ({"start_m": 3, "tilt_deg": 3}, None, 1, 4000),
    "no_descent_pause": ({"start_m": 1.8}, None, 2, 2800),
    "oil_spilled": ({"start_m": 3}, "hose_burst", 1, 4000),
    "moving_at_torque_off": ({"start_m": 3}, "emergency_stop", 1, 4000),
}


@pytest.mark.parametrize("violation", ScissorTwin.violations)
def test_each_violation_can_be_provoked(make_scissor, violation):
    truth, fault, outputs, opening = PROVOCATIONS[violation]
    lift = make_scissor(**{f"twin__{key}": value for key, value in truth.items()})
    if fault:
        lift.fault(fault)
    run_carelessly(lift, 5, outputs, opening)
    assert violation in lift.take_violations()


def test_a_fixed_valve_opening_gives_a_fourfold_change_of_speed(make_scissor):
    speeds = []
    for start_m in (0.98, 5.9):
        lift = make_scissor(twin__start_m=start_m)
        run_carelessly(lift, 0.8, 1, 1600)
        speeds.append(lift.speed)
    assert speeds[0] / speeds[1] == pytest.approx(4.1, rel=0.15)
