"""The cycle is a function: the same state and inputs give the same outputs."""

import json

import pytest

from runtime.cycle.controller import Controller
from runtime.state import Stateful, export_state, restore_state
from runtime.twin.simulation import Simulation
from tests.rig import example_plant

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
    record, checkpoints, states = [], {}, set()
    with Simulation(plant) as simulation:
        for cycle in range(4200):
            if cycle % 97 == 0:
                checkpoints[cycle] = json.dumps(export_state(simulation.controller))
            if cycle in SCRIPT:
                simulation.send(f"worm1.{SCRIPT[cycle][0]}", SCRIPT[cycle][1])
            if cycle == 3500:
                simulation.world.set_fault("drive_reboot", True)
            outputs = simulation.step()
            record.append((simulation.last_inputs, outputs))
            states.add(simulation.controller.machines["worm1"].chart.state)
    assert states >= {"starting", "busy", "stopping", "tripping", "resetting"}
    for start, text in checkpoints.items():
        controller = Controller(plant)
        restore_state(controller, json.loads(text))
        for inputs, outputs in record[start : start + 300]:
            assert controller.step(inputs) == outputs


def test_state_that_cannot_be_exported_is_an_error_rather_than_lost():
    part = Stateful()
    part.steps = (step for step in range(3))
    with pytest.raises(TypeError, match="generator"):
        export_state(part)
