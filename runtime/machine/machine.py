"""The base state machine: it takes commands, reacts to alarms, and leads a kind's mechanism."""

import contextlib
from collections.abc import Iterable, Iterator

from runtime.base.errors import Failed, Interrupted, Refused
from runtime.base.state import Stateful
from runtime.base.statechart import Statechart
from runtime.machine import control_mode
from runtime.machine.commands import Commands
from runtime.machine.declaration import Command, Declaration, Reaction, Signal, Value
from runtime.machine.mechanism import Mechanism
from runtime.machine.memory import Memory
from runtime.machine.messages import (
    HOLD_EXPIRED,
    LET_GO,
    RELEASED,
    RENEW,
    Answer,
    Event,
    Interlocks,
    Request,
    Result,
)
from runtime.machine.panel import Panel
from runtime.machine.states import LIFECYCLE, REMEDIES, MachineState

STALE_S = 0.25
_CLOSING_S = 10.0
_SWITCH_S = 2.0
_SET_UP_S = 4.0  # on top of the bus's own time
_RESET_QUIET_S = 0.05
# Python 3.11 is slow to look a member up in its enum, and each cycle asks for these.
_STARTING, _BUSY = MachineState.STARTING, MachineState.BUSY
_IDLE = (MachineState.READY, MachineState.DISABLED)
_IN_TRANSIT = (MachineState.STOPPING, MachineState.DISABLING, MachineState.TRIPPING)


class Machine(Stateful, version=1):
    mechanism: Mechanism
    commands: Commands
    memory: Memory
    chart: Statechart[MachineState]
    _closing: bool = False
    _quiet_s: float = 0.0

    def __init__(
        self,
        name: str,
        mechanism: Mechanism,
        commands: Commands,
        memory: Memory,
        *,
        base: Declaration,
        own: Declaration,
    ) -> None:
        self.name = name
        self.mechanism = mechanism
        self.hardware = mechanism.hardware
        self.alarms = mechanism.alarms
        self.commands = commands
        self.memory = memory
        self.chart = Statechart(LIFECYCLE)
        self._base = base
        self._own = own

    @property
    def safe(self) -> bool:
        """Drives are off and brakes are on."""
        return self.chart.state in (
            MachineState.STARTING,
            MachineState.DISABLED,
            MachineState.FAULT,
            MachineState.RESETTING,
        )

    @property
    def _set_up_s(self) -> float:
        return _SET_UP_S + self.hardware.set_up_s

    @property
    def declared_signals(self) -> Iterator[tuple[Signal, object]]:
        """Each with what its functions are given."""
        yield from ((signal, self) for signal in self._base.signals)
        yield from ((signal, self.mechanism) for signal in self._own.signals)

    def signals(self) -> dict[str, Value]:
        return {signal.name: signal.value_of(of) for signal, of in self.declared_signals}

    def why_barred(self, *, local: bool) -> str:
        remedy = control_mode.why_barred(self.mechanism, self.memory, local=local)
        return remedy and f"{self.name} is under local control; {remedy}"

    def interlocks(self) -> Interlocks:
        found = {}
        for command in (*self._base.commands, *self._own.commands):
            reason = self._why_not(command, rank=0)
            if command.check and not reason:
                try:
                    command.check(self._subject_of(command))
                except Refused as refusal:
                    reason = str(refusal)
            if reason and command.name != "stop":
                found[command.name] = reason
        return Interlocks(found, self.why_barred(local=False), self.why_barred(local=True))

    def supervise(self, elapsed_s: float, link_up: bool, storage_fault: str) -> None:
        chart, commands, cycle_s = self.chart, self.commands, self.hardware.cycle_s
        causes: dict[str, str] = {}
        chart.age_s += cycle_s
        self.hardware.supervise(causes)
        self.mechanism.supervise(causes)
        if chart.state is _STARTING and chart.age_s > self._set_up_s:
            causes["timeout"] = f"its devices were not set up within {self._set_up_s:.0f} s"
        if self._closing and chart.state is MachineState.STOPPING and chart.age_s > _CLOSING_S:
            causes["timeout"] = f"it did not ramp down within {_CLOSING_S:g} s of the shutdown"
        if commands.running:
            commands.tick(
                elapsed_s, 0.0 if self.mechanism.paused else cycle_s * self.mechanism.pace
            )
            if overdue := commands.overdue():
                causes["timeout"] = overdue
        if storage_fault:
            causes["storage_fault"] = storage_fault
        if storage_fault != self.alarms.present.get("storage_fault", ""):
            self.memory.save(everything=True)  # the database may be a new one
        self.alarms.update(causes)
        if self.alarms.active:
            self._react()
        if commands.hold_expired():
            self._halt("aborted", HOLD_EXPIRED)
        elif commands.remote and chart.state is _BUSY:
            self._watch_remote(link_up)
        if panel := self.mechanism.panel:
            self._serve(panel)

    def take(self, request: Request) -> None:
        """Accept or refuse a request."""
        name = request.command
        command = self._base.command.get(name) or self._own.command.get(name)
        barred = request.remote and self.why_barred(local=request.local)
        try:
            if name == "stop":
                self.stop()
                self.commands.run_alongside(request)
            elif name == LET_GO:
                self.commands.let_go(request)
                self._halt("aborted", RELEASED)
            elif barred and not (command and command.harmless):
                raise Refused(barred)
            elif request.age_s > STALE_S:
                raise Refused(f"it arrived {request.age_s:.2f} s late; send it again")
            elif name == RENEW:
                self.commands.renew(request)
            elif command is None or (fault := command.fault(request.arguments)):
                reason = fault if command and fault else "there is no such command"
                self.commands.refuse(request, reason, bad_arguments=True)
            elif reason := self._why_not(command, request.rank):
                raise Refused(reason)
            else:
                self._start(command, request)
        except Refused as refusal:
            self.commands.refuse(request, str(refusal))

    def sequence(self) -> None:
        """Move on to the next state if its time has come."""
        chart, mechanism = self.chart, self.mechanism
        state = chart.state
        if state is _BUSY:
            self._work()
        elif state is _STARTING and self.hardware.online:
            self.memory.recognise()
            chart.fire("devices_up")
        elif state is MachineState.ENABLING and mechanism.powered:
            chart.fire("powered")
        elif state is MachineState.STOPPING and mechanism.at_rest:
            chart.fire("at_rest")
        elif state in (MachineState.DISABLING, MachineState.TRIPPING):
            self._power_down()
        elif state is MachineState.RESETTING:
            self._recover()
        if self._closing:
            self._close_down()
        if chart.state in _IDLE:
            self.commands.conclude("done")
        pausing = mechanism.paused and not mechanism.at_rest
        if chart.state not in _IN_TRANSIT and not pausing:
            self.commands.at_rest()
        self.memory.tick(self.hardware.cycle_s, busy=chart.state is _BUSY)

    def publish(self, out: list[Event]) -> None:
        if self.alarms.events or self.memory.events or self.commands.events:
            for source in (self.alarms, self.memory, self.commands):  # kept first, answered last
                out += source.events
                source.events = []

    def shut_down(self) -> None:
        self._closing = True

    def break_down(self, detail: str, requests: Iterable[Request]) -> None:
        """The control code has raised, and may again: stop and answer without its help."""
        for device in self.hardware.devices:
            device.make_safe()
        self.alarms.activate("internal_error", detail)
        with contextlib.suppress(Exception):
            self._react()
        if self.chart.allows("give_up"):  # or a reset that raises would never end
            self.chart.fire("give_up")
        answered = {event.ticket for event in self.commands.events if isinstance(event, Answer)}
        for request in requests:
            if request.machine != self.name or request.ticket in answered:
                continue
            if request.command == "stop":
                self.commands.run_alongside(request)
            else:
                self.commands.refuse(request, self.alarms.describe("internal_error"))
        self.commands.conclude("failed", self.alarms.describe("internal_error"))
        if self.chart.age_s > _SWITCH_S:
            self.commands.at_rest()

    def check_enable(self) -> None:
        self._require("enable", MachineState.READY)

    def enable(self) -> float:
        self.check_enable()
        if self.chart.state is not MachineState.READY:
            self.chart.fire("enable")
            self.mechanism.power_on()
        return _SWITCH_S

    def check_disable(self) -> None:
        self._require("disable", MachineState.DISABLED)

    def disable(self) -> float:
        self.check_disable()
        if self.chart.state is not MachineState.DISABLED:
            self.chart.fire("disable")
            self.mechanism.halt()
        return _SWITCH_S

    def stop(self) -> float:
        self._halt("aborted", "stop was commanded")
        return 0.0

    def check_reset(self) -> None:
        if "emergency_stop" in self.alarms.present:
            raise Refused("the emergency-stop chain is still open; release it first")
        self._require("reset", MachineState.READY, MachineState.DISABLED)

    def reset(self) -> float:
        self.check_reset()
        if self.chart.state is MachineState.FAULT:
            self.chart.fire("reset")
            self._quiet_s = 0.0
        return self._set_up_s

    def go_local(self) -> float:
        self.memory.local = True
        self.memory.save()
        return 0.0

    def check_go_remote(self) -> None:
        if reason := control_mode.why_held_local(self.mechanism):
            raise Refused(f"no command can end its local control; {reason}")

    def go_remote(self) -> float:
        self.check_go_remote()
        self.memory.local = False
        self.memory.save()
        return 0.0

    def _watch_remote(self, link_up: bool) -> None:
        if not link_up:
            self._halt("aborted", "the link to the service process fell silent")
        elif control_mode.why_barred(self.mechanism, self.memory, local=self.commands.local):
            self._halt("aborted", "local control took over")

    def _serve(self, panel: Panel) -> None:
        if self.commands.running and (button := panel.buttons.get(self.commands.sender)):
            if button.pin.high:
                self.commands.keep_alive()
            else:
                self._halt("aborted", RELEASED)
        for request in panel.poll(self.name, self.chart.state):
            self.take(request)

    def _why_not(self, command: Command, rank: int) -> str:
        if command.steers:
            idle = command.changes and self.commands.running not in command.changes
            return f"nothing is running that {command.name} applies to" if idle else ""
        if self._closing:
            return "mekik is shutting down"
        if command.name in self._base.command:
            return ""
        if not (self.chart.allows("start") or self.commands.yields_to(command, rank)):
            return self._wrong_state()
        blocking = self.alarms.find(Reaction.BLOCK_START)
        return self.alarms.describe(blocking) if blocking else ""

    def _subject_of(self, command: Command) -> "Machine | Mechanism":
        return self if command.name in self._base.command else self.mechanism

    def _start(self, command: Command, request: Request) -> None:
        subject = self._subject_of(command)
        time_limit_s = command.start(subject, **command.typed(request.arguments))
        if command.steers:
            self.commands.run_alongside(request)
            return
        if subject is self.mechanism and self.chart.allows("start"):  # or it takes over from one
            self.chart.fire("start")
            self.memory.operations += 1
        self.commands.run(request, command, time_limit_s)

    def _require(self, event: str, *or_states: MachineState) -> None:
        if self.chart.state not in or_states and not self.chart.allows(event):
            raise Refused(self._wrong_state())

    def _wrong_state(self) -> str:
        state = self.chart.state
        text = str(state)
        if state is MachineState.BUSY:
            text = f"busy with {self.commands.running}"
        elif state in (MachineState.FAULT, MachineState.TRIPPING):
            text = f"stopped by {self.alarms.first_cause}"
        return f"{self.name} is {text}; {REMEDIES[state]}"

    def _work(self) -> None:
        try:
            if self.mechanism.work():
                self.chart.fire("at_rest")
        except Failed as failure:
            self._halt("aborted" if isinstance(failure, Interrupted) else "failed", str(failure))

    def _halt(self, result: Result, reason: str) -> None:
        self.mechanism.halt()
        if self.chart.state is MachineState.BUSY:
            self.commands.conclude(result, reason)
            self.chart.fire("halt")

    def _react(self) -> None:
        quick = self.alarms.find(Reaction.QUICK_STOP)
        if (quick or self.alarms.find(Reaction.RAMP_STOP)) and self.chart.allows("trip"):
            self.chart.fire("trip")
            self.commands.fail_all(self.alarms.describe(self.alarms.first_cause))
            self.mechanism.halt()
        if quick and self.chart.state is MachineState.TRIPPING:
            self.mechanism.quick_stop()

    def _power_down(self) -> None:
        unpowered = self.mechanism.unpowered
        if self.mechanism.at_rest:
            self.mechanism.power_off()
        if unpowered:
            self.chart.fire("unpowered")

    def _recover(self) -> None:
        self.mechanism.clear_faults()
        for device in self.hardware.devices:
            device.recover()
        cause = self.alarms.standing_cause()
        quiet = self.hardware.online and not cause
        self._quiet_s = self._quiet_s + self.hardware.cycle_s if quiet else 0.0
        if self._quiet_s > _RESET_QUIET_S:
            self.memory.recognise()
            self.alarms.unlatch()
            self.chart.fire("cleared")
        elif self.chart.age_s > self._set_up_s:
            self.commands.conclude("failed", cause or "its devices are not set up yet")
            self.chart.fire("give_up")

    def _close_down(self) -> None:
        if self.chart.state is MachineState.BUSY:
            self._halt("aborted", "mekik is shutting down")
        elif self.chart.allows("disable"):
            self.commands.conclude("aborted", "mekik is shutting down")
            self.disable()
