"""Where the cycle's frames meet python-can. The same code serves every interface."""

import time
from collections.abc import Iterable

import can

from runtime.errors import InputError
from runtime.fieldbus import frames
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.settings import BusSettings

_MAX_FRAMES_PER_CYCLE = 500


def open_bus(settings: BusSettings, where: str) -> can.BusABC:
    try:
        return can.Bus(
            settings.channel, settings.interface, bitrate=settings.bitrate, ignore_config=True
        )
    except Exception as error:  # a missing vendor library can raise anything
        reason = str(error)
    raise InputError(
        f"{where}: cannot open {settings.interface} channel {settings.channel} "
        f"({reason}). Connect the adapter and bring it up, or try the plant with --twin."
    )


def to_message(can_id: int, data: bytes) -> can.Message:
    # By position, which takes half the time: the stamp, the identifier, extended, remote, error.
    error = can_id >= frames.ERROR_FLAG
    identifier = can_id - frames.ERROR_FLAG if error else can_id
    return can.Message(0.0, identifier, False, False, error, None, None, data)


class Port:
    """Never raises and never waits to send: a failure becomes a frame for the cycle to judge.

    That holds for any exception, since some interfaces parse a garbled line with a bare `int`.
    """

    def __init__(self, bus: can.BusABC) -> None:
        self.bus = bus
        self._failure: Frame | None = None
        self._unsent: Frame | None = None
        self._behind = False
        self._sync = to_message(frames.SYNC, b"")

    def sync(self) -> None:
        """Begin a cycle. All that could not be sent in the last one counts as one failure."""
        self._failure, self._unsent = self._unsent, None
        self._send(self._sync)

    def send(self, outgoing: Iterable[Frame]) -> None:
        for can_id, data in outgoing:
            self._send(to_message(can_id, data))

    def collect(self, awaited: set[int], deadline: float) -> list[Frame]:
        """Return what has arrived, once every awaited identifier has or the deadline is past."""
        arrived: list[Frame] = []
        missing = set(awaited)
        try:
            for _ in range(_MAX_FRAMES_PER_CYCLE):
                # The last cycle's stragglers would pass for answers to this SYNC, and feedback
                # would stay a cycle old for good. So after a miss, sit out the whole window.
                left_s = deadline - time.monotonic() if missing or self._behind else 0.0
                message = self.bus.recv(left_s if left_s > 0.0 else 0.0)
                if message is None:
                    break
                if message.is_error_frame:
                    arrived.append(
                        (frames.ERROR_FLAG | message.arbitration_id, bytes(message.data))
                    )
                elif not (message.is_extended_id or message.is_remote_frame):
                    arrived.append((message.arbitration_id, bytes(message.data)))
                    missing.discard(message.arbitration_id)
        except Exception as error:
            self._failure = frames.PORT_FAILED, f"cannot receive ({error})".encode()
        self._behind = bool(missing)
        if self._failure:
            arrived.append(self._failure)
            self._failure = None
        return arrived

    def _send(self, message: can.Message) -> None:
        try:
            self.bus.send(message, timeout=0)
        except Exception as error:
            # Dropped, not kept: an old set-point must not go out later.
            self._unsent = frames.PORT_FAILED, f"cannot send ({error})".encode()
