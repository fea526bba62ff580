"""The cycle is a function: the same declared state and inputs give the same outputs."""

import pytest

from runtime.base.checkpoints import export_state, restore_state
from runtime.cycle.controller import Controller
from tests.support.rig import Rig, accept, example_plant, mill_plant
from tests.support.state_audit import lost_in_a_copy
from tools.campaign.run import run_seed


def follow(rig, every, cycles):
    """Now and then copy the state, and compare the copy's next cycles. Return the states met."""
    copy, states, count = None, set(), 0

    def listen(inputs, outputs):
        nonlocal copy, count
        if copy and (count - 1) % every < cycles:
            assert copy.step(inputs) == outputs
        if count % every == 0:
            restore_state(copy := Controller(rig.plant), export_state(rig.controller))
            states.add(rig.machine.chart.state)
        count += 1

    rig.listeners.append(listen)
    return states


def test_a_run_replays_exactly_from_any_checkpoint(make):
    plant = example_plant(
        {"cycle_ms": 8},
        homing="switch_index",
        min_deg=-4,
        max_deg=4,
        home_deg=-1,
        twin__home_switch_deg=-1,
    )
    worm = make(Rig, plant)
    states = follow(worm, every=23, cycles=12)
    worm.do("home")
    worm.do("move_to", position_deg=1)
    worm.start("measure_backlash")
    worm.wait(1.5)
    worm.fault("drive_reboot")
    worm.until(lambda: worm.signal("state") == "fault")
    worm.do("reset")
    assert states >= {"busy", "tripping", "resetting"}


@pytest.mark.accept
def test_so_does_a_run_of_the_machining_centre(make):
    mill = make(Rig, mill_plant("x y a b", twin__x__temperature_c=40, twin__cut_section_mm2=10))
    states = follow(mill, every=37, cycles=37)
    mill.do("home")
    mill.do("move_to", x_mm=300, y_mm=80, a_deg=2, b_deg=-20)
    mill.start("x.jog", speed_mm_s=-50)
    mill.wait(1)
    mill.fault("y.second_drive_fault")
    mill.until(lambda: mill.signal("state") == "fault")
    mill.do("reset")
    assert states >= {"busy", "tripping"}


@pytest.mark.parametrize("seed", accept(*range(24)))
def test_no_state_is_lost_in_random_work_and_faults(monkeypatch, seed):
    step, audits = Controller.step, []

    def audited(controller, inputs):
        due = len(audits) % 211 == 0
        audits.append(due and lost_in_a_copy(controller, Controller(controller.plant)))
        return step(controller, inputs)

    monkeypatch.setattr(Controller, "step", audited)
    assert run_seed(seed).failures == []
    assert (list(filter(None, audits)), len(audits) > 1000) == ([], True)
