"""A recording's file: gzip round MessagePack. Fields are only ever added, with defaults."""

import gzip
import os
import zlib
from pathlib import Path
from typing import Any

import msgspec

from runtime.cycle.tape import Cause
from runtime.errors import InputError
from runtime.machine.declaration import Value

FORMAT = 1
SUFFIX = ".rec"
_MAX_BYTES = 500_000_000  # unpacked


class Sample(msgspec.Struct, array_like=True):
    cycle: int
    values: list[Value]


class Recording(msgspec.Struct):
    format: int
    version: str
    """Of the mekik that made it."""
    simulated: bool
    cause: Cause
    cause_cycle: int
    """Cycles count from 0, which is the first after the checkpoint."""
    cause_at: float
    """In seconds since 1970."""
    cycle_s: float
    plant: dict[str, Any]
    checkpoint: Any
    cycles: list[bytes]
    """The bodies of the tape's takes."""
    signals: list[str]
    samples: list[Sample]
    """Those signals as they were published, for when the cycles can no longer be replayed."""


class _Head(msgspec.Struct):
    format: int


def write_recording(recording: Recording, path: Path) -> None:
    """A power cut leaves the whole file or none."""
    partial = path.parent / f".{path.name}.part"
    try:
        with partial.open("wb") as file:
            file.write(gzip.compress(msgspec.msgpack.encode(recording), 3))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read_recording(path: Path) -> Recording:
    try:
        with gzip.open(path) as file:
            packed = file.read(_MAX_BYTES)
        if (found := msgspec.msgpack.decode(packed, type=_Head).format) > FORMAT:
            raise InputError(
                f"{path}: has format {found}, but this mekik reads up to {FORMAT}. Upgrade mekik."
            )
        return msgspec.msgpack.decode(packed, type=Recording)
    except (gzip.BadGzipFile, EOFError, zlib.error, msgspec.DecodeError, RecursionError):
        raise InputError(
            f"{path}: is no recording, or is damaged. Give a {SUFFIX} file from a data folder."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
