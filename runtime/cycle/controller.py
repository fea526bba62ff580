"""The cycle as a function: frames, requests and elapsed time in; frames and events out."""

import contextlib
import traceback
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import msgspec

from runtime.base.state import Record, Stateful
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.master import Master
from runtime.machine.declaration import Value
from runtime.machine.machine import Machine
from runtime.machine.messages import Answer, Event, Interlocks, Learned, Request
from runtime.machine.plant import Plant


class Inputs(NamedTuple):
    frames: Mapping[str, Sequence[Frame]]
    """What each bus has received."""
    elapsed_s: float
    requests: Sequence[Request] = ()
    link_up: bool = True
    shutting_down: bool = False
    storage_fault: str = ""
    failures: Mapping[str, str] = {}
    """By machine, the `Status.failure` of the last snapshot."""


class Outputs(msgspec.Struct):
    frames: dict[str, list[Frame]]
    events: list[Event]


class Status(Record, frozen=True):
    """One machine, as of the end of a cycle."""

    signals: dict[str, Value]
    alarms: dict[str, str]
    """Their details by name, the first cause first."""
    not_available: tuple[str, ...] = ()
    """The signals that its devices cannot give at all. Their values are None."""
    failure: str = ""
    """The exception that reading a signal has raised. That signal's value is None."""


class Controller(Stateful, version=1):
    masters: dict[str, Master]
    machines: dict[str, Machine]

    def __init__(self, plant: Plant, stored: Iterable[Learned] = ()) -> None:
        self.plant = plant
        self.cycle_s = plant.cycle_s
        self.masters, self.machines = plant.build(stored)

    @property
    def safe(self) -> bool:
        return all(machine.safe for machine in self.machines.values())

    def step(self, inputs: Inputs) -> Outputs:
        """Run one cycle. Its SYNC has gone out, and the answers are among the frames."""
        arrived, elapsed_s, requests, link_up, shutting_down, storage_fault, failures = inputs
        outputs = Outputs({}, [])
        for name, master in self.masters.items():
            master.receive(arrived[name])
        for machine in self.machines.values():
            try:
                machine.supervise(elapsed_s, link_up, storage_fault)
                if shutting_down:
                    machine.shut_down()
                if requests:
                    _command(machine, requests)
                machine.sequence()
                machine.mechanism.move()  # trajectory, then compensation
            except Exception as error:  # a fault in one machine's code must not end the others
                machine.break_down(_locate(error), requests)
            if failures and machine.name in failures:
                machine.break_down(failures[machine.name], ())
            machine.publish(outputs.events)
        for name, master in self.masters.items():
            outputs.frames[name] = master.send(elapsed_s)
        for request in requests:
            if request.machine not in self.machines:
                answer = Answer(request.machine, request.ticket, 0, "no such machine", True)
                outputs.events.append(answer)
        return outputs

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
        """It changes nothing, or a replay would differ. So failures come back as an input."""
        return {name: _status_of(machine) for name, machine in self.machines.items()}

    def interlocks(self) -> dict[str, Interlocks]:
        found = {}
        for name, machine in self.machines.items():
            with contextlib.suppress(Exception):  # a kind's faulty check must not end the cycle
                found[name] = machine.interlocks()
        return found


def failures_in(status: Mapping[str, Status]) -> dict[str, str]:
    return {name: own.failure for name, own in status.items() if own.failure}


def _status_of(machine: Machine) -> Status:
    values: dict[str, Value] = {}
    not_available, failure = [], ""
    for signal, subject in machine.declared_signals:
        values[signal.name] = None
        try:
            if signal.is_available(subject):
                values[signal.name] = signal.plain(signal.read(subject))
            else:
                not_available.append(signal.name)
        except Exception as error:  # a fault in one machine's code must not end the others
            failure = failure or f"{_locate(error)}, for the signal {signal.name}"
    alarms = {name: machine.alarms.active[name] for name in machine.alarms.ranked()}
    return Status(values, alarms, tuple(not_available), failure)


def _command(machine: Machine, everyones: Sequence[Request]) -> None:
    """Nothing that was sent before a stop may start, not even for one cycle."""
    requests = [request for request in everyones if request.machine == machine.name]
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
