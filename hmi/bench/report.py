"""Running the benchmarks in turn, and what follows from them."""

import asyncio
import math
from collections.abc import Callable
from typing import NamedTuple

import msgspec

from hmi.bench import empty_server
from hmi.bench.cost import Cost, measure_cost
from hmi.bench.lateness import Lateness, measure_lateness
from hmi.bench.memory import Soak, measure_soak, memory_of
from hmi.bench.processes import running
from hmi.bench.simulating import measure_simulation
from hmi.bench.starting import measure_start
from hmi.bench.station import loaded_station
from hmi.bench.stopping import Stopping, measure_stopping
from runtime.fieldbus.traffic import WINDOW_SHARE

ROUNDS = 5
LONGEST_CYCLE_MS = 20


class Effort(NamedTuple):
    """For each round."""

    cost_cycles: int
    moves: int
    lateness_s: dict[int, float]
    """By cycle time."""
    stops: int
    starts_demo: bool


FULL = Effort(1250, 20, {4: 10, 1: 5}, 120, starts_demo=True)
QUICK = Effort(150, 2, {4: 0.6, 1: 0.3}, 3, starts_demo=False)


class Report(msgspec.Struct):
    lateness_ratio: float | None
    """The worse of the two cycle times'."""
    axis_cost_ratio: float
    scaling_ratio: float
    shortest_cycle_ms: int | None
    lateness: list[Lateness]
    cost: Cost
    simulation_speed_ratio: float
    stop: Stopping
    control_mb: float
    service_mb: float
    demo_start_s: float | None


def measure(effort: Effort, tell: Callable[[str], None]) -> Report:
    tell("the cost of an axis")
    costs = measure_cost(ROUNDS, effort.cost_cycles)
    tell("mekik simulate")
    speed = measure_simulation(ROUNDS, effort.moves)
    return asyncio.run(_measure_live(effort, tell, costs, speed))


def soak(minutes: float) -> Soak:
    async def run() -> Soak:
        async with loaded_station(1) as station:
            return await measure_soak(station, 60 * minutes)

    return asyncio.run(run())


def shortest_cycle_ms(set_points_worst_us: float) -> int | None:
    """On a real bus the cycle also waits for feedback, and that may take its share first."""
    needed_ms = math.ceil(set_points_worst_us / 1000 / (1 - WINDOW_SHARE))
    return needed_ms if needed_ms <= LONGEST_CYCLE_MS else None


async def _measure_live(
    effort: Effort, tell: Callable[[str], None], costs: tuple[float, float, Cost], speed: float
) -> Report:
    tell("lateness at 4 ms, and Stop")
    async with running(empty_server.__name__) as empty, loaded_station(4) as station:
        empty_url = await empty.expect(r"opc\.tcp://\S+")
        lateness = [await measure_lateness(station, ROUNDS, effort.lateness_s[4])]
        stop = await measure_stopping(station, empty_url, ROUNDS, effort.stops)
    tell("lateness at 1 ms")
    async with loaded_station(1) as station:
        lateness.append(await measure_lateness(station, ROUNDS, effort.lateness_s[1]))
        control_mb, service_mb = (
            memory_of(pid).peak_mb for pid in (station.control_pid, station.service_pid)
        )
    demo_start_s = None
    if effort.starts_demo:
        tell("the demo's start")
        demo_start_s = await measure_start(ROUNDS)
    axis_cost_ratio, scaling_ratio, cost = costs
    ratios = [one.ratio for one in lateness if one.ratio is not None]
    return Report(
        lateness_ratio=max(ratios) if len(ratios) == len(lateness) else None,
        axis_cost_ratio=axis_cost_ratio,
        scaling_ratio=scaling_ratio,
        shortest_cycle_ms=shortest_cycle_ms(max(one.set_points_worst_us for one in lateness)),
        lateness=lateness,
        cost=cost,
        simulation_speed_ratio=speed,
        stop=stop,
        control_mb=control_mb,
        service_mb=service_mb,
        demo_start_s=demo_start_s,
    )
