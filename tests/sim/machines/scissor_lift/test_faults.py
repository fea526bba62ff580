"""Faults of the hydraulics, the sensors and the bus."""

import pytest

from tests.sim.machines.scissor_lift.common import cruise, move
from tests.support.rig import accept, at_cycle

pytestmark = at_cycle(20)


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


def cruising_up(lift):
    cruise(lift, 6)


def cruising_down(lift):
    cruise(lift, 0)


@pytest.mark.parametrize(
    ("start_m", "way"),
    [(5.2, cruising_up), (1.5, cruising_down), *accept((0, cruising_up), (5, cruising_down))],
)
@pytest.mark.parametrize("fault", REACTIONS)
def test_a_fault_on_the_way_closes_the_valves(make_scissor, fault, start_m, way):
    lift = make_scissor(twin__start_m=start_m, twin__load_kg=350, after=way)
    lift.fault(fault)
    assert lift.finish(lift.started).result == "failed"
    assert lift.signal("first_alarm") == REACTIONS[fault], lift.started.reason
    lift.wait(1.5)
    assert abs(lift.speed) < 0.003
    lift.fault(fault, False)
    lift.wait(1)
    lift.do_each("reset", "enable")
    assert move(lift, min(lift.height + 0.1, 6))[1] <= 0.005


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


@pytest.mark.parametrize("fault", ["lowering_valve_stuck", "hose_burst"])
def test_a_fault_at_rest_is_noticed(make_scissor, fault):
    lift = make_scissor(twin__start_m=2, twin__load_kg=200)
    lift.wait(1)
    lift.fault(fault)
    lift.wait(8)
    assert lift.signal("first_alarm") == {"lowering_valve_stuck": "sinking"}.get(fault, fault)
    assert lift.height > 1.9
