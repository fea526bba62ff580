"""Lets people in, by the users and certificates that are on the disk at that moment."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TypeVar

from hmi.access.certificates import Certificate
from hmi.access.throttle import Throttle
from hmi.access.trust import Trust
from hmi.access.users import User, is_password_of, read_users
from runtime.base.errors import InputError, Refused
from runtime.records.audit import plain

Done = TypeVar("Done")

_log = logging.getLogger("mekik")


class Authenticator:
    def __init__(self, folder: Path) -> None:
        self.users: dict[str, User] = {}
        self.trusted: set[Certificate] = set()
        self._folder = folder
        self._trust = Trust(folder)
        self._throttle = Throttle()
        self._guessing = asyncio.Lock()  # or many connections at once would outrun the throttle
        self._worker = ThreadPoolExecutor(1)  # its own, so that log-ins never hold up the records
        self._fault = ""

    async def reload(self) -> None:
        """If the files cannot be read, no user is known."""
        fault = ""
        try:
            self.trusted = set((await self._do(self._trust.trusted.contents)).values())
            self.users = await self._do(read_users, self._folder)
        except (InputError, OSError) as error:
            self.users, fault = {}, str(error)
        if fault and fault != self._fault:
            _log.warning("Nobody can log in: %s", fault)
        self._fault = fault

    async def reject(self, certificate: Certificate) -> None:
        with contextlib.suppress(OSError):
            if await self._do(self._trust.reject, certificate):
                _log.warning(
                    "The client %s is not trusted. If it is yours: mekik trust accept %s",
                    certificate.subject,
                    certificate.thumbprint,
                )

    async def log_in(self, name: str, password: str, source: str) -> User:
        """Raise `Refused`, with a reason that is for the record and not for the client."""
        if self._fault:
            raise Refused(self._fault)
        async with self._guessing:
            user, key = self.users.get(name), plain(name)
            if wait_s := self._throttle.wait_s(key, source, time.monotonic()):
                raise Refused(f"too many wrong passwords; the next try is in {math.ceil(wait_s)} s")
            right = await self._do(is_password_of, user, password)
            if user is None or not right:
                self._throttle.fail(key, source, time.monotonic())
                raise Refused("wrong password" if user else "no such user")
            self._throttle.succeed(key, source)
            return user

    async def _do(self, job: Callable[..., Done], *arguments: object) -> Done:
        return await asyncio.wrap_future(self._worker.submit(job, *arguments))
