"""python-can's SocketCAN bus, but able to tell its own frames from other programs'."""

import select
import socket
import struct

import can
from can.interfaces.socketcan import SocketcanBus

_FRAME = struct.Struct("=IB3x8s")  # can_frame of linux/can.h
_STAMP = struct.Struct("@ll")
_EXTENDED, _REMOTE, _ERROR = 1 << 31, 1 << 30, 1 << 29


class RawSocket(SocketcanBus):
    """`is_rx` is false only for the echo of a frame that this very socket has sent.

    python-can clears it for all that comes from this computer, such as a twin's frames on vcan.
    """

    def __init__(self, channel: str, *, echoes: bool) -> None:
        socket.if_nametoindex(channel)  # python-can would log the failure, and leak its socket
        super().__init__(channel, receive_own_messages=echoes, ignore_rx_error_frames=False)

    def _recv_internal(self, timeout: float | None) -> tuple[can.Message | None, bool]:
        try:
            if not select.select([self.socket], [], [], timeout)[0]:
                return None, True
            frame, extras, flags, _ = self.socket.recvmsg(
                _FRAME.size, socket.CMSG_SPACE(_STAMP.size)
            )
        except OSError as error:
            raise can.CanOperationError(f"Error receiving: {error.strerror}", error.errno) from None
        word, length, data = _FRAME.unpack(frame)
        seconds, nanoseconds = _STAMP.unpack_from(extras[0][2])
        message = can.Message(
            timestamp=seconds + nanoseconds / 1e9,
            arbitration_id=word & socket.CAN_EFF_MASK,
            is_extended_id=bool(word & _EXTENDED),
            is_remote_frame=bool(word & _REMOTE),
            is_error_frame=bool(word & _ERROR),
            is_rx=not flags & socket.MSG_CONFIRM,
            dlc=length,
            data=data[:length],
        )
        return message, True
