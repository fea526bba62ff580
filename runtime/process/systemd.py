"""Telling systemd that mekik is ready and that its cycle runs, and writing for its journal."""

import contextlib
import logging
import os
import socket
import time
from typing import TextIO

import msgspec

_FEEDS_PER_TIMEOUT = 4
_PRIORITIES = {"CRITICAL": 2, "ERROR": 3, "WARNING": 4}


class Manager(msgspec.Struct, frozen=True):
    """The service manager that started mekik, if one did."""

    address: str = ""
    watchdog_s: float = 0.0

    @classmethod
    def from_environment(cls) -> "Manager":
        usec, own = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
        watched = usec.isdecimal() and os.environ.get("WATCHDOG_PID", own) == own
        return cls(os.environ.get("NOTIFY_SOCKET", ""), int(usec) / 1e6 if watched else 0.0)

    def notify(self, message: str) -> None:
        """It never waits, and a message that cannot be sent is lost."""
        if not self.address:
            return
        abstract = self.address.startswith("@")
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as out:
            address = "\0" + self.address[1:] if abstract else self.address
            out.sendto(message.encode(), socket.MSG_DONTWAIT, address)


class Watchdog:
    def __init__(self, manager: Manager) -> None:
        self._manager = manager
        self._due_at = 0.0

    def feed(self) -> None:
        """Call it after each cycle, and from nowhere else."""
        if self._manager.watchdog_s and (now := time.monotonic()) >= self._due_at:
            self._due_at = now + self._manager.watchdog_s / _FEEDS_PER_TIMEOUT
            self._manager.notify("WATCHDOG=1")


def is_journal(stream: TextIO) -> bool:
    if not (journal := os.environ.get("JOURNAL_STREAM")):
        return False
    try:
        status = os.fstat(stream.fileno())
    except OSError:
        return False
    return journal == f"{status.st_dev}:{status.st_ino}"


def with_priority(text: str, level: str) -> str:
    """The journal takes each line's priority from its start."""
    return "\n".join(f"<{_PRIORITIES.get(level, 6)}>{line}" for line in text.splitlines())


class JournalFormatter(logging.Formatter):
    """The journal adds the time itself."""

    def format(self, record: logging.LogRecord) -> str:
        return with_priority(super().format(record), record.levelname)
