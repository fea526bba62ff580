"""Keeps track of one machine's commands, so that each is answered and each ends."""

from runtime.base.errors import Refused
from runtime.base.state import Stateful
from runtime.machine.declaration import Command
from runtime.machine.messages import ROUTINE, Answer, Ended, Event, Request, Result

_SPARE_TIME_S = 3.0


class Commands(Stateful, version=1):
    """At most one command runs. Others may be ending, which they do once the machine rests."""

    latest: Ended
    """The last one accepted, and how it stands."""
    refusal: str = ""
    running: str = ""
    remote: bool = False
    local: bool = False
    _rank: int = 0
    events: list[Event]
    _running_id: int = 0
    sender: str = ""
    _hold_left_s: float | None = None
    _time_left_s: float = 0.0
    _time_limit_s: float = 0.0
    _ending: list[Ended]

    def __init__(self, machine: str, hold_s: float) -> None:
        self.latest = Ended(machine, 0, "", "done")
        self.events = []
        self._machine = machine
        self._hold_s = hold_s
        self._ending = []

    def hold_expired(self) -> bool:
        return self._hold_left_s is not None and self._hold_left_s <= 0

    def overdue(self) -> str | None:
        if self._time_left_s > 0:
            return None
        return f"{self.running} did not end within {self._time_limit_s:.1f} s"

    def tick(self, elapsed_s: float, cycle_s: float) -> None:
        """A hold expires by the clock. A time limit runs with the motion, cycle by cycle."""
        self._time_left_s -= cycle_s
        if self._hold_left_s is not None:
            self._hold_left_s -= elapsed_s

    def refuse(self, request: Request, reason: str, *, bad_arguments: bool = False) -> None:
        noted = None if request.command in ROUTINE else request
        if noted:
            self.refusal = f"{request.command}: {reason}"
        self.events.append(Answer(self._machine, request.ticket, 0, reason, bad_arguments, noted))

    def run(self, request: Request, command: Command, time_limit_s: float) -> None:
        """Make an accepted command the running one."""
        if self.running:
            self._end(self._close("aborted", f"{request.command} took over"))
        self._running_id = self._accept(request)
        self.running, self.sender, self.remote = request.command, request.sender, request.remote
        self._rank, self.local = request.rank, request.local
        self._time_left_s = self._time_limit_s = time_limit_s + _SPARE_TIME_S
        self._hold_left_s = self._hold_s - request.age_s if command.held else None

    def run_alongside(self, request: Request) -> None:
        """Accept a command that is done as soon as the machine rests."""
        self._ending.append(Ended(self._machine, self._accept(request), request.command, "done"))

    def renew(self, request: Request) -> None:
        command_id = request.arguments.get("command_id")
        if self._hold_left_s is None or command_id != self._running_id:
            raise Refused(f"command {command_id} is not being held")
        if request.sender != self.sender:
            raise Refused("only its sender can renew a held command")
        self._hold_left_s = max(self._hold_left_s, self._hold_s - request.age_s)
        self.events.append(Answer(self._machine, request.ticket, self._running_id))

    def let_go(self, request: Request) -> None:
        """Accept the request if its sender holds the running command."""
        if self._hold_left_s is None or request.sender != self.sender:
            raise Refused("its sender holds no command")
        self.events.append(Answer(self._machine, request.ticket, self._running_id))

    def keep_alive(self) -> None:
        """Renew the running command, whose button is still held."""
        self._hold_left_s = self._hold_s

    def yields_to(self, command: Command, rank: int) -> bool:
        outranked = rank > self._rank or rank == self._rank == 0
        return self.running in command.changes and outranked

    def conclude(self, result: Result, reason: str = "") -> None:
        """Settle how the running command ends, if there is one."""
        if self.running:
            self._ending.append(self._close(result, reason))

    def fail_all(self, reason: str) -> None:
        """An alarm has come: not even a stop that was under way can count as done."""
        self.conclude("failed", reason)
        self._ending = [
            Ended(ended.machine, ended.command_id, ended.command, "failed", reason)
            for ended in self._ending
        ]

    def at_rest(self) -> None:
        while self._ending:
            self._end(self._ending.pop(0))

    def _accept(self, request: Request) -> int:
        self.latest = Ended(self._machine, self.latest.command_id + 1, request.command, "running")
        self.refusal = ""
        self.events.append(
            Answer(self._machine, request.ticket, self.latest.command_id, request=request)
        )
        return self.latest.command_id

    def _close(self, result: Result, reason: str) -> Ended:
        name, self.running, self._hold_left_s = self.running, "", None
        return Ended(self._machine, self._running_id, name, result, reason)

    def _end(self, ended: Ended) -> None:
        self.events.append(ended)
        if ended.command_id == self.latest.command_id:
            self.latest = ended
