"""Who is logged in to the panel. The users and roles are those of OPC UA."""

import asyncio
import contextlib
import hashlib
import secrets
import time
from pathlib import Path

import msgspec

from hmi.access.authentication import Authenticator
from hmi.access.roles import Role
from hmi.access.users import User
from runtime.base.errors import Refused
from runtime.records.audit import Act, plain
from runtime.records.historian import Historian

_IDLE_S = 12 * 3600.0
_MOST_FOR_A_USER = 50
_REVIEW_S = 0.5


class Session(msgspec.Struct):
    key: str
    """The digest of its token, which only the browser has."""
    name: str
    role: Role
    user_digest: str
    peer: str
    used_at: float

    @property
    def address(self) -> str:
        return f"{self.peer} (session {self.key[:6]})"


class Sessions:
    """They are also kept in `file`, so that they outlast a restart of the service process."""

    def __init__(self, authenticator: Authenticator, historian: Historian, file: Path) -> None:
        self._authenticator = authenticator
        self._historian = historian
        self._file = file
        self._sessions: dict[str, Session] = {}
        self._changed = False

    async def restore(self) -> None:
        with contextlib.suppress(OSError, msgspec.DecodeError):
            kept = msgspec.json.decode(self._file.read_bytes(), type=list[Session])
            self._sessions = {
                s.key: msgspec.structs.replace(s, used_at=time.monotonic()) for s in kept
            }
        await self._review()

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_REVIEW_S)
            await self._review()

    async def log_in(self, name: str, password: str, peer: str) -> str | None:
        """Return the new session's token. Why there is none is only for the audit record."""
        await self._authenticator.reload()
        try:
            user = await self._authenticator.log_in(name, password, peer)
        except Refused as refusal:
            self._historian.audit(
                Act(f"{plain(name)[:64]} at {peer}", "log in", refusal=str(refusal))
            )
            return None
        theirs = [session for session in self._sessions.values() if session.name == name]
        if len(theirs) >= _MOST_FOR_A_USER:
            self.end(min(theirs, key=lambda s: s.used_at), "the user has too many sessions")
        token = secrets.token_urlsafe(32)
        session = Session(_digest(token), name, user.role, _digest_of(user), peer, time.monotonic())
        self._sessions[session.key], self._changed = session, True
        self._note(session, "log in", f"as {user.role}, to the panel")
        return token

    def use(self, token: str) -> Session | None:
        if session := self._sessions.get(_digest(token)):
            session.used_at = time.monotonic()
        return session

    def end(self, session: Session, reason: str) -> None:
        del self._sessions[session.key]
        self._changed = True
        self._note(session, "log out", reason)

    def _note(self, session: Session, action: str, detail: str) -> None:
        self._historian.audit(Act(f"{session.name} at {session.address}", action, detail))

    async def _review(self) -> None:
        if self._sessions:
            await self._authenticator.reload()
        for session in list(self._sessions.values()):
            user = self._authenticator.users.get(session.name)
            if user is None or _digest_of(user) != session.user_digest:
                self.end(session, "the user was removed or changed")
            elif time.monotonic() - session.used_at > _IDLE_S:
                self.end(session, "the session was not used for too long")
        if self._changed:
            self._changed, content = False, msgspec.json.encode(list(self._sessions.values()))
            with contextlib.suppress(OSError):  # then a restart only asks for the password again
                await asyncio.to_thread(self._file.write_bytes, content)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _digest_of(user: User) -> str:
    return _digest(user.model_dump_json())
