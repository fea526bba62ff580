"""The cycle as a function: frames, requests and elapsed time in; frames and events out."""

import contextlib
import traceback
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from runtime.fieldbus.frames import Frame
from runtime.machine.declaration import Value
from runtime.machine.machine import Machine
from runtime.machine.messages import Answer, Event, Hindrances, Learned, Request
from runtime.machine.plant import Plant
from runtime.state import Record, Stateful


class Inputs(NamedTuple):
    frames: Mapping[str, Sequence[Frame]]
    """What each bus has received."""
    elapsed_s: float
    requests: Sequence[Request] = ()
    link_up: bool = True
    shutting_down: bool = False
    storage_fault: str = ""


class Outputs(NamedTuple):
    frames: dict[str, list[Frame]]
    events: list[Event]


class Status(Record, frozen=True):
    """One machine, as of the end of a cycle."""

    signals: dict[str, Value]
    alarms: dict[str, str]
    """Their details by name, the first cause first."""


class Controller(Stateful):
    def __init__(self, plant: Plant, stored: Iterable[Learned] = ()) -> None:
        self.plant = plant
        self.cycle_s = plant.cycle_s
        self.masters, self.machines = plant.build(stored)

    @property
    def safe(self) -> bool:
        return all(machine.safe for machine in self.machines.values())

    def step(self, inputs: Inputs) -> Outputs:
        """Run one cycle. Its SYNC has gone out, and the answers are among the frames."""
        events: list[Event] = []
        for name, master in self.masters.items():
            master.receive(inputs.frames[name])
        for name, machine in self.machines.items():
            try:
                machine.supervise(inputs.elapsed_s, inputs.link_up, inputs.storage_fault)
                if inputs.shutting_down:
                    machine.shut_down()
                if inputs.requests:
                    _command(machine, [r for r in inputs.requests if r.machine == name])
                machine.sequence()
                machine.mechanism.move()  # trajectory, then compensation
            except Exception as error:  # a fault in one machine's code must not end the others
                machine.break_down(_locate(error), inputs.requests)
            machine.publish(events)
        frames = {name: master.send(inputs.elapsed_s) for name, master in self.masters.items()}
        for request in inputs.requests:
            if request.machine not in self.machines:
                events.append(Answer(request.machine, request.ticket, 0, "no such machine", True))
        return Outputs(frames, events)

    def finish(self) -> Outputs:
        """Return the last frames and events, after the last cycle."""
        events: list[Event] = []
        for machine in self.machines.values():
            machine.memory.save()
            machine.publish(events)
        # If a machine is not safe yet, its devices must be left to miss the heartbeat.
        frames = {name: m.farewell() if self.safe else [] for name, m in self.masters.items()}
        return Outputs(frames, events)

    def status(self) -> dict[str, Status]:
        return {
            name: Status(
                machine.signals(),
                {alarm: machine.alarms.active[alarm] for alarm in machine.alarms.ranked()},
            )
            for name, machine in self.machines.items()
        }

    def hindrances(self) -> dict[str, Hindrances]:
        found = {}
        for name, machine in self.machines.items():
            with contextlib.suppress(Exception):  # a kind's faulty check must not end the cycle
                found[name] = machine.hindrances()
        return found


def _command(machine: Machine, requests: list[Request]) -> None:
    """Nothing that was sent before a stop may start, not even for one cycle."""
    last_stop = max((i for i, r in enumerate(requests) if r.command == "stop"), default=0)
    for index, request in enumerate(requests):
        if index < last_stop and request.command != "stop":
            machine.commands.refuse(request, "a stop overtook it")
        else:
            machine.take(request)


def _locate(error: Exception) -> str:
    # Without the source lines, which would have to be read from the disk.
    *_, (frame, line) = traceback.walk_tb(error.__traceback__)
    return f"{error!r} in {frame.f_globals['__name__']}, line {line}"
