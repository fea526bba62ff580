"""Runs a scenario, and reports each step as of its end."""

import contextlib

import msgspec

from runtime.base.errors import Failed
from runtime.base.settings import flatten
from runtime.machine.declaration import Value
from runtime.records.recording import Recording
from runtime.twin import expectation
from runtime.twin.ageing import History
from runtime.twin.referee import Violation
from runtime.twin.scenario import Scenario, Step
from runtime.twin.simulation import Simulation
from runtime.twin.tracing import Tracing

_NOTICE_CYCLES = 2
"""After a change to the twin: one cycle for the devices to sense it, one for control."""


class StepReport(msgspec.Struct):
    action: str
    result: str
    reason: str
    time_s: float
    alarms: list[str]
    signals: dict[str, Value]
    truth: dict[str, Value]
    unmet: list[str]


class Report(msgspec.Struct):
    steps: list[StepReport]
    violations: list[Violation]

    @property
    def passed(self) -> bool:
        return not self.violations and not any(step.unmet for step in self.steps)


def run_scenario(scenario: Scenario, *, record: bool = False) -> tuple[Report, Recording | None]:
    with Simulation(scenario.plant, scenario.seed) as simulation:
        tracing = Tracing(simulation) if record else None
        history = History(simulation, tracing.splice) if tracing else History(simulation)
        with contextlib.closing(history):
            simulation.boot()
            steps = [run_step(simulation, history, step) for step in scenario.steps]
        return Report(
            steps, simulation.world.violations()
        ), tracing.recording() if tracing else None


def run_step(simulation: Simulation, history: History, step: Step) -> StepReport:
    result, reason = "done", ""
    if step.call is not None:
        action = " ".join([step.call, *(f"{name}={value}" for name, value in step.args.items())])
        call = simulation.send(step.call, step.args, step.hold_s)
        simulation.step()
        if step.wait:
            simulation.finish(call)
        result, reason = call.result, call.reason
    elif step.wait_s is not None:
        action = f"wait {step.wait_s:g} s"
        simulation.wait(step.wait_s)
    elif step.cycle_delay_s is not None:
        action = f"a cycle {step.cycle_delay_s:g} s late"
        simulation.step(step.cycle_delay_s)
    elif step.age_days is not None:
        action = f"age {step.age_days:g} days"
        try:
            history.age(step.age_days)
        except Failed as failure:
            result, reason = "failed", str(failure)
    else:
        action = _change_twin(simulation, step)
    signals, truth, alarms = history.signals(), simulation.world.truth(), simulation.alarms()
    found = {"result": result, "alarms": alarms, **signals}
    found |= {f"truth.{name}": value for name, value in truth.items()}
    checks = (expectation.unmet(k, wanted, found[k]) for k, wanted in flatten(step.expect).items())
    time_s = round(simulation.time_s + history.aged_s, 6)
    return StepReport(
        action, result, reason, time_s, alarms, signals, truth, [*filter(None, checks)]
    )


def _change_twin(simulation: Simulation, step: Step) -> str:
    if step.twin is not None:
        simulation.world.change(step.twin, "scenario")
        action = "twin " + " ".join(f"{key}={value}" for key, value in flatten(step.twin).items())
    elif fault := step.fault or step.clear:
        simulation.world.set_fault(fault, active=bool(step.fault))
        action = f"{'fault' if step.fault else 'clear'} {fault}"
    else:
        return "expect"
    for _ in range(_NOTICE_CYCLES):
        simulation.step()
    return action
