"""What the adapter asks of the application that it serves, and what it offers in return."""

from dataclasses import dataclass
from typing import Protocol

from asyncua import ua

from hmi.asyncua_adapter.events import Event
from hmi.asyncua_adapter.status_codes import Bad


@dataclass(frozen=True)
class Channel:
    address: str
    certificate: bytes | None
    """The client's, only if the channel is encrypted: on no other has it shown the key."""
    application_uri: str


class EventReceiver(Protocol):
    """A monitored item for events."""

    def offer(self, event: Event, *, regardless: bool = False) -> None:
        """Queue the event if the client's filter accepts it, or `regardless` of the filter."""


class SessionControl(Protocol):
    """A session, as its handler sees it."""

    channel: Channel
    late_s: float
    """How long the request that is being served was held up on its way."""

    async def end(self, reason: str) -> None:
        """End the session, and close its connection."""

    def event_items(self, subscription_id: int, item_id: int | None) -> list[EventReceiver]:
        """Return one of a subscription's items for events, or all of them, or raise `Bad`."""


class SessionHandler(Protocol):
    """Decides what one session may do. A method refuses by raising `Bad`."""

    async def log_in(self, credentials: tuple[str, str] | None) -> None:
        """Check a name and a password, or an anonymous user. An activation comes next."""

    def note_refusal(self, bad: Bad) -> None:
        """The adapter has refused a log-in by itself."""

    def check_activation(self) -> None:
        """Raise `Bad` if the session may not become active."""

    def activated(self) -> str:
        """The session now acts for the user who last logged in. Return that user's name."""

    async def ended(self, reason: str) -> None:
        """The session is over. This may be called more than once."""

    def as_seen(self, item: ua.ReadValueId, data: ua.DataValue) -> ua.DataValue:
        """Return what this session's user reads in place of `data`."""

    async def write(self, items: list[ua.WriteValue]) -> list[ua.StatusCode]: ...

    async def call(self, request: ua.CallMethodRequest) -> ua.CallMethodResult: ...

    async def history_read(
        self, params: ua.HistoryReadParameters
    ) -> list[ua.HistoryReadResult]: ...


class Application(Protocol):
    async def admit(self, channel: Channel) -> None:
        """Raise `Bad` if this channel can have no session, whoever the user is."""

    def handler_for(self, session: SessionControl) -> SessionHandler: ...
