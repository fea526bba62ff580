"""What the control step of one moving, compensated axis costs."""

import gc
import statistics
import time
from collections.abc import Sequence

import canopen
import msgspec
from canopen import objectdictionary
from canopen.pdo.base import PdoMap

from hmi.bench import plants
from runtime.base.errors import Failed
from runtime.cycle.controller import Controller, Inputs
from runtime.cycle.trace import Trace
from runtime.fieldbus import modes, objects
from runtime.fieldbus.objects import Entry
from runtime.twin.simulation import Simulation

FEW, MANY = 6, 60
_SLICE = 50  # cycles. So short that whatever else slows the computer meets all alike
_TURN_EVERY = 400  # cycles
_TYPES = {
    "H": objectdictionary.UNSIGNED16,
    "h": objectdictionary.INTEGER16,
    "i": objectdictionary.INTEGER32,
}


class Cost(msgspec.Struct):
    """Times are for one axis in one cycle."""

    canopen_us: float
    one_axis_us: float
    among_6_us: float
    among_60_us: float


def measure_cost(rounds: int, cycles: int) -> tuple[float, float, Cost]:
    """Return `axis_cost_ratio`, `scaling_ratio`, and the times behind them."""
    start, moving = _record(rounds * cycles)
    subjects = _Canopen(), _Replay(1, start), _Replay(FEW, start), _Replay(MANY, start)
    gc.collect()
    gc.freeze()  # as in the control process
    try:
        times = [_round(subjects, moving[n * cycles : (n + 1) * cycles]) for n in range(rounds)]
    finally:
        gc.unfreeze()
    return (
        statistics.median(alone / baseline for baseline, alone, _, _ in times),
        statistics.median(many / few for _, _, few, many in times),
        Cost(*(1e6 * statistics.median(column) for column in zip(*times, strict=True))),
    )


def _round(subjects: Sequence["_Canopen | _Replay"], cycles: list[Inputs]) -> list[float]:
    totals = [0.0] * len(subjects)
    for first in range(0, len(cycles), _SLICE):
        for number, subject in enumerate(subjects):
            totals[number] += subject.time_s(cycles[first : first + _SLICE]) / len(cycles)
    return totals


def _record(cycles: int) -> tuple[list[Inputs], list[Inputs]]:
    """Return the inputs until one axis is enabled, and then those of it going to and fro."""
    inputs: list[Inputs] = []
    with Simulation(plants.axes(1)) as simulation:
        simulation.listeners.append(lambda given, _: inputs.append(given))
        simulation.boot()
        simulation.finish(simulation.send("worm1.enable"))
        enabled = len(inputs)
        for cycle in range(cycles):
            if not cycle % _TURN_EVERY:
                target = 100 if cycle // _TURN_EVERY % 2 else -100
                simulation.send("worm1.move_to", {"position_deg": target})
            simulation.step()
    return inputs[:enabled], inputs[enabled:]


class _Replay:
    """Gives every axis of a plant what the one twin has sent, so that no twin has to run."""

    def __init__(self, count: int, start: list[Inputs]) -> None:
        self._controller = Controller(plants.axes(count))
        self._trace = Trace(self._controller)
        for inputs in start:
            self._controller.step(self._spread(inputs))

    def time_s(self, cycles: list[Inputs]) -> float:
        controller, trace, spread = self._controller, self._trace, list(map(self._spread, cycles))
        began = time.perf_counter()
        for inputs in spread:
            trace.add(inputs, controller.step(inputs))
        took_s = time.perf_counter() - began
        if any(machine.chart.state != "busy" for machine in controller.machines.values()):
            raise Failed("an axis has stopped, so its cost is not that of a moving one")
        return took_s / len(controller.machines)

    def _spread(self, inputs: Inputs) -> Inputs:
        (frames,), controller = inputs.frames.values(), self._controller
        requests = [
            msgspec.structs.replace(request, machine=machine)
            for machine in controller.machines
            for request in inputs.requests
        ]
        return inputs._replace(frames=dict.fromkeys(controller.masters, frames), requests=requests)


class _Canopen:
    """The canopen package at its quickest: it is spared looking its variables up."""

    def __init__(self) -> None:
        feedback = objects.STATUSWORD, objects.ACTUAL_POSITION, objects.ACTUAL_TORQUE
        self._feedback, self._actuals = _mapped(feedback)
        _, self._targets = _mapped([wanted.choices[0] for wanted in modes.CyclicPosition.outputs])

    def time_s(self, cycles: list[Inputs]) -> float:
        feedback, data = self._feedback, bytearray(8)
        began = time.perf_counter()
        for number in range(len(cycles)):
            feedback.on_message(0, data, 0.0)
            for variable in self._actuals:
                _ = variable.raw
            for variable in self._targets:
                variable.raw = number
        return time.perf_counter() - began


def _mapped(entries: Sequence[Entry]) -> tuple[PdoMap, list[canopen.variable.Variable]]:
    dictionary = objectdictionary.ObjectDictionary()
    for entry in entries:
        variable = objectdictionary.ODVariable(str(entry), entry.index)
        variable.data_type = _TYPES[entry.code]
        dictionary.add_object(variable)
    pdo = PdoMap(canopen.RemoteNode(1, dictionary).tpdo, None, None)
    pdo.cob_id = 0
    return pdo, [pdo.add_variable(entry.index) for entry in entries]
