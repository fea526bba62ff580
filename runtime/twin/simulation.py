"""A plant on its twins, stepped as fast as the processor allows."""

import math
from collections.abc import Callable, Iterable, Mapping
from types import TracebackType
from typing import Any, Self

from runtime.cycle.controller import Controller, Inputs, Outputs, Status, failures_in
from runtime.cycle.exchange import Exchange
from runtime.machine.declaration import Value
from runtime.machine.messages import RENEW, Answer, Ended, Learned, Request
from runtime.machine.plant import Plant
from runtime.machine.states import MachineState
from runtime.twin.world import World

_RENEW_EVERY_S = 0.05
_SENDER = "simulation"


class Call:
    """A command that was sent, and how it stands."""

    def __init__(self, machine: str, hold_until_s: float) -> None:
        self.machine = machine
        self.command_id = 0
        self.result = "running"
        self.reason = ""
        self.hold_until_s = hold_until_s


class Simulation:
    """The control code and the python-can path are those of `mekik run`; only the tick differs."""

    def __init__(self, plant: Plant, seed: int = 1, stored: Iterable[Learned] = ()) -> None:
        self.plant = plant
        self.world = World(plant, seed)
        self.controller = Controller(plant, stored)
        self.link_up = True
        self.shutting_down = False
        self.last_inputs: Inputs | None = None
        self.listeners: list[Callable[[Inputs, Outputs], None]] = []
        """Each is told of every cycle."""
        self._buses = self.world.lockstep_buses()
        self._exchange = Exchange(self.controller, self._buses)
        self._declarations = plant.declarations()
        self._requests: list[Request] = []
        self._calls: dict[int, Call] = {}  # by ticket, until they end
        self._tickets = 0
        self._failures: dict[str, str] = {}
        self._renew_at_s = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        for bus in self._buses.values():
            bus.shutdown()

    @property
    def time_s(self) -> float:
        return self.world.time_s

    def boot(self) -> None:
        """Run until every machine has its devices set up, or has given up on them."""
        while any(
            m.chart.state is MachineState.STARTING for m in self.controller.machines.values()
        ):
            self.step()
        self.step()

    def restart_control(self, stored: Iterable[Learned] = ()) -> None:
        """Replace the controller, as after a crash or a power cut. The twins stay as they are."""
        self.controller = Controller(self.plant, stored)
        self._exchange = Exchange(self.controller, self._buses)
        self._calls, self._requests = {}, []
        self.boot()

    def step(self, late_s: float = 0.0) -> Outputs:
        """Run one cycle, which comes `late_s` after its tick."""
        cycle_s = self.plant.cycle_s
        if late_s:
            steps = math.ceil(late_s / cycle_s - 1e-9)
            for _ in range(steps):
                self.world.advance(late_s / steps)
        self.world.advance(cycle_s)
        if self.world.time_s >= self._renew_at_s:
            self._renew()
        requests, self._requests = self._requests, []
        self.last_inputs = Inputs(
            self._exchange.sync(),
            cycle_s + late_s,
            requests,
            self.link_up,
            self.shutting_down,
            failures=self._failures,
        )
        self._failures = {}
        outputs = self.controller.step(self.last_inputs)
        self._exchange.send(outputs.frames)
        for event in outputs.events:
            if isinstance(event, Answer | Ended):
                self._follow(event)
        for listener in self.listeners:
            listener(self.last_inputs, outputs)
        return outputs

    def wait(self, seconds: float) -> None:
        for _ in range(round(seconds / self.plant.cycle_s)):
            self.step()

    def send(
        self,
        name: str,
        arguments: Mapping[str, Any] | None = None,
        hold_s: float | None = None,
        age_s: float = 0.0,
    ) -> Call:
        """Send a command such as `worm1.move_to` in the next cycle.

        A held command is renewed until it ends, or for `hold_s`.
        """
        machine, _, command = name.partition(".")
        declared = self._declarations[machine].command.get(command)
        held_s = (float("inf") if hold_s is None else hold_s) if declared and declared.held else 0
        self._tickets += 1
        self._calls[self._tickets] = call = Call(machine, self.time_s + held_s)
        request = Request(
            machine, command, dict(arguments or {}), self._tickets, _SENDER, True, age_s
        )
        self._requests.append(request)
        return call

    def finish(self, call: Call) -> Call:
        """Run until the call has ended. Every command has a time limit, so it will."""
        while call.result == "running":
            self.step()
        return call

    def status(self) -> dict[str, Status]:
        """As after a snapshot of `mekik run`, a signal that raises stops its machine next cycle."""
        status = self.controller.status()
        self._failures = failures_in(status)
        return status

    def signals(self) -> dict[str, Value]:
        status = self.status()
        return {f"{m}.{name}": v for m, own in status.items() for name, v in own.signals.items()}

    def alarms(self) -> list[str]:
        machines = self.controller.machines.items()
        return [f"{name}.{alarm}" for name, m in machines for alarm in m.alarms.ranked()]

    def _renew(self) -> None:
        self._renew_at_s = self.time_s + _RENEW_EVERY_S
        for call in self._calls.values():
            commands = self.controller.machines[call.machine].commands
            if call.command_id and commands.running and self.time_s <= call.hold_until_s:
                arguments = {"command_id": call.command_id}
                self._requests.insert(0, Request(call.machine, RENEW, arguments, 0, _SENDER, True))

    def _follow(self, event: Answer | Ended) -> None:
        if isinstance(event, Answer) and (call := self._calls.get(event.ticket)):
            call.command_id = event.command_id
            if not event.command_id:
                call.result, call.reason = "refused", event.reason
        elif isinstance(event, Ended):
            for call in self._calls.values():
                if (call.machine, call.command_id) == (event.machine, event.command_id):
                    call.result, call.reason = event.result, event.reason
        self._calls = {t: call for t, call in self._calls.items() if call.result == "running"}
