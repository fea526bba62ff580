"""The python-can interface `mekik_twin`: a bus that `mekik twin` serves on a Unix socket."""

import errno
import select
import socket
import struct
import time
from typing import Any

import can

from runtime.fieldbus.frames import REMOTE
from runtime.fieldbus.port import to_message

INTERFACE = "mekik_twin"
RECORD = struct.Struct("<dIB8s")
"""When it was sent on the monotonic clock, identifier, length and data."""


def pack(can_id: int, data: bytes) -> bytes:
    return RECORD.pack(time.monotonic(), can_id, len(data), data)


class SocketBus(can.BusABC):
    def __init__(self, channel: str, **kwargs: Any) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(channel)
        except OSError as error:
            self._socket.close()
            raise can.CanInitializationError(f"no twin is served there: {error}") from None
        self._socket.setblocking(False)
        self._buffer = bytearray()
        self.channel_info = f"mekik twin at {channel}"
        super().__init__(channel, **kwargs)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        if msg.is_extended_id:
            return  # no simulated device listens to those
        try:
            self._socket.send(
                pack(msg.arbitration_id | REMOTE * msg.is_remote_frame, bytes(msg.data))
            )
        except BlockingIOError:
            raise can.CanOperationError("No buffer space available", errno.ENOBUFS) from None
        except OSError as error:
            raise can.CanOperationError("the twin has gone", error.errno) from None

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        if len(self._buffer) < RECORD.size and select.select([self._socket], [], [], timeout)[0]:
            if not (data := self._socket.recv(64 * RECORD.size)):
                raise can.CanOperationError("the twin has gone")
            self._buffer += data
        if len(self._buffer) < RECORD.size:
            return None, False
        _, can_id, length, data = RECORD.unpack_from(self._buffer)
        del self._buffer[: RECORD.size]
        return to_message(can_id, data[:length]), False

    def shutdown(self) -> None:
        super().shutdown()
        self._socket.close()
