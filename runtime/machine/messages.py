"""What goes into a machine besides frames, and what comes out."""

from typing import Any, Literal

from runtime.base.state import Record

Result = Literal["running", "done", "refused", "aborted", "failed"]

RENEW = "renew"
"""The request that keeps a held command alive. Its argument is `command_id`."""
LET_GO = "let_go"
"""The request that ends its sender's held command at once, and no other."""
ROUTINE = (RENEW, LET_GO)
"""Not worth a record, even if refused: they often cross their command's end."""
MAINTAIN, RECORD = "maintain", "record"
"""The commands that the service process acts on, once they are accepted."""
HOLD_EXPIRED, RELEASED = "it was not renewed in time", "the button was released"


class Request(Record, frozen=True):
    machine: str
    command: str
    arguments: dict[str, Any] = {}  # noqa: RUF012 (msgspec copies it)
    ticket: int = 0
    """The sender's own mark, which comes back with the answer."""
    sender: str = ""
    remote: bool = False
    """It came through the link, so its motion ends when the link falls silent."""
    age_s: float = 0.0
    rank: int = 0
    """Above 0 for the machine's own buttons."""
    local: bool = False
    """It came through the link, but from the machine's own screen."""


class Answer(Record, frozen=True):
    """Every request gets one, in the cycle that takes it."""

    machine: str
    ticket: int
    command_id: int
    """0 if it was refused."""
    reason: str = ""
    bad_arguments: bool = False
    request: Request | None = None
    """For the record. A renewal is not worth one."""


class Ended(Record, frozen=True):
    """Every accepted command gets one, once the machine has come to rest or been taken over."""

    machine: str
    command_id: int
    command: str
    result: Result
    reason: str = ""


class AlarmChanged(Record, frozen=True):
    machine: str
    name: str
    active: bool
    detail: str


class Learned(Record, frozen=True):
    """What a machine has learned about itself, to be kept across restarts."""

    machine: str
    identity: str
    values: dict[str, Any]
    age_s: float = 0.0
    """How long ago that was, as of its reading from the database."""


class Interlocks(Record, frozen=True):
    """Why commands would be refused now, whatever their arguments."""

    commands: dict[str, str]
    remote: str
    """Why a sender on the network may give only the harmless ones."""
    local: str
    """The same for the machine's own screen."""


Event = Answer | Ended | AlarmChanged | Learned


def accepts(event: Event, command: str) -> bool:
    """Return whether the event says that this command was accepted."""
    request = event.request if isinstance(event, Answer) and event.command_id else None
    return request is not None and request.command == command
