"""The cycle is a function: the same state and inputs give the same outputs."""

import json

import pytest

from runtime.base.state import Stateful, export_state, restore_state
from runtime.cycle.controller import Controller
from runtime.twin.simulation import Simulation
from tests.support.rig import example_plant, mill_plant

SCRIPT = {
    200: ("enable", {}),
    260: ("home", {}),
    1500: ("move_to", {"position_deg": 2}),
    1550: ("move_to", {"position_deg": -2}),
    1900: ("jog", {"speed_deg_s": 4}),
    1950: ("stop", {}),
    2100: ("measure_backlash", {}),
    3900: ("reset", {}),
}


def test_a_run_replays_exactly_from_any_checkpoint():
    plant = example_plant(
        homing="switch_index", min_deg=-6, max_deg=6, home_deg=-3, twin__home_switch_deg=-3
    )
    states = replay(plant, SCRIPT, {3500: "drive_reboot"})
    assert states >= {"starting", "busy", "stopping", "tripping", "resetting"}


def test_so_does_a_run_of_the_machining_centre():
    script = {
        300: ("enable", {}),
        400: ("home", {}),
        1200: ("move_to", {"x_mm": 300, "y_mm": 80, "a_deg": 2, "b_deg": -20}),
        1300: ("set_override", {"override_percent": 60}),
        2400: ("x.jog", {"speed_mm_s": -50}),
        3300: ("reset", {}),
    }
    plant = mill_plant("x y a b", twin__x__temperature_c=40, twin__cut_section_mm2=10)
    states = replay(plant, script, {3000: "y.second_drive_fault"}, every=397)
    assert states >= {"starting", "busy", "tripping", "resetting"}


def replay(plant, script, faults, every=97):
    """Compare a run with its replays, and return the states that it went through."""
    (name,) = plant.machines
    record, checkpoints, states = [], {}, set()
    with Simulation(plant) as simulation:
        for cycle in range(max(script) + 300):
            if cycle % every == 0:
                checkpoints[cycle] = json.dumps(export_state(simulation.controller))
            if cycle in script:
                simulation.send(f"{name}.{script[cycle][0]}", script[cycle][1])
            if cycle in faults:
                simulation.world.set_fault(faults[cycle], True)
            outputs = simulation.step()
            record.append((simulation.last_inputs, outputs))
            states.add(simulation.controller.machines[name].chart.state)
    for start, text in checkpoints.items():
        controller = Controller(plant)
        restore_state(controller, json.loads(text))
        for inputs, outputs in record[start : start + 300]:
            assert controller.step(inputs) == outputs
    return states


def test_state_that_cannot_be_exported_is_an_error_rather_than_lost():
    part = Stateful()
    part.steps = (step for step in range(3))
    with pytest.raises(TypeError, match="generator"):
        export_state(part)
