"""How much faster than real time a scenario runs."""

import statistics
import time

from hmi.bench import plants
from runtime.base.errors import Failed
from runtime.twin.runner import run_scenario
from runtime.twin.scenario import Scenario, Step


def measure_simulation(rounds: int, moves: int) -> float:
    """It is what `mekik simulate` does once it has read its file. Each move takes 3 s."""
    calls: list[dict[str, object]] = [{"call": "worm1.enable"}]
    calls += [
        {"call": "worm1.move_to", "args": {"position_deg": 20 * (-1) ** n}} for n in range(moves)
    ]
    steps = [Step.model_validate(call | {"expect": {"result": "done"}}) for call in calls]
    scenario = Scenario(plants.axes(1), 1, steps)
    return statistics.median(_speed(scenario) for _ in range(rounds))


def _speed(scenario: Scenario) -> float:
    began = time.perf_counter()
    report, _ = run_scenario(scenario)
    if not report.passed:
        raise Failed("its scenario has failed")
    return report.steps[-1].time_s / (time.perf_counter() - began)
