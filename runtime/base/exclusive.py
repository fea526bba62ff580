"""Keeps two runtimes off one bus and out of one data folder. A claim ends with its process."""

import contextlib
import errno
import fcntl
import hashlib
import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path

from runtime.base.errors import InputError


@contextlib.contextmanager
def claim_folder(folder: Path) -> Iterator[None]:
    """The lock is on the folder itself, so that a full or read-only disk can still be claimed."""
    with contextlib.ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            in_use = isinstance(error, BlockingIOError)
            problem = "another mekik is using it" if in_use else error.strerror
            if error.errno not in (errno.ENOSPC, errno.EROFS):  # those will raise an alarm
                raise InputError(
                    f"{folder}: cannot be used ({problem}). Give another --data-dir."
                ) from None
        yield


@contextlib.contextmanager
def claim_bus(interface: str, channel: str | int, where: str) -> Iterator[None]:
    """An abstract socket's name, like a CAN interface's, is shared by all users of the computer."""
    name = hashlib.sha256(f"{interface} {channel}".encode()).hexdigest()
    with socket.socket(socket.AF_UNIX) as claim:
        try:
            if sys.platform == "linux":
                claim.bind(f"\0mekik-bus-{name}")
        except OSError:
            raise InputError(
                f"{where}: another mekik is the master of {channel}. Stop it first."
            ) from None
        yield
