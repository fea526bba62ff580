"""A recording's file: gzip round MessagePack. Fields are only ever added, with defaults."""

import gzip
import os
import zlib
from pathlib import Path
from typing import Annotated, Any

import msgspec

from runtime.base.errors import InputError
from runtime.cycle.trace import Cause
from runtime.machine.declaration import Value

FORMAT = 2
"""Format 1 differs only in its checkpoint, which names the attributes of its own control code."""
SUFFIX = ".rec"
_MAX_BYTES = 500_000_000  # unpacked
_PIECE_BYTES = 1 << 20
_Date = Annotated[float, msgspec.Meta(ge=-1e6, le=1e10)]  # a clock without a battery starts at 0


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
    cause_at: _Date
    """In seconds since 1970."""
    cycle_s: float
    plant: dict[str, Any]
    checkpoint: Any
    """The declared state before the first cycle, or the reason why it could not be copied."""
    cycles: list[bytes]
    """The bodies of the trace's entries."""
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
        packed = _unzip(path)
        if (found := msgspec.msgpack.decode(packed, type=_Head).format) > FORMAT:
            raise InputError(
                f"{path}: has format {found}, but this mekik reads up to {FORMAT}. Upgrade mekik."
            )
        return msgspec.msgpack.decode(packed, type=Recording)
    except (
        gzip.BadGzipFile,
        EOFError,
        zlib.error,
        ValueError,
        msgspec.DecodeError,
        RecursionError,
    ):
        raise InputError(
            f"{path}: is no recording, or is damaged. Give a {SUFFIX} file from a data folder."
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def _unzip(path: Path) -> bytes:
    """Measure it first, since a small file can unpack to a thousand times its size."""
    with gzip.open(path) as file:
        while file.read(_PIECE_BYTES):
            if file.tell() > _MAX_BYTES:
                raise InputError(
                    f"{path}: unpacks to more than {_MAX_BYTES / 1e6:g} MB, so it is no recording. "
                    f"Give a {SUFFIX} file from a data folder."
                )
        file.seek(0)
        return file.read()
