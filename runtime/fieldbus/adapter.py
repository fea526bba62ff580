"""Opening a CAN adapter, and opening it again after it has been unplugged."""

import contextlib
import errno
import importlib.util
import sys
import threading
import time
from collections.abc import Callable

import can

from runtime.base.errors import InputError
from runtime.devices.settings import BusSettings
from runtime.fieldbus import error_texts
from runtime.fieldbus.raw_socket import RawSocket

_EXTRAS = {"slcan": ("serial", "pyserial"), "gs_usb": ("gs_usb", "gs-usb")}
"""By interface, which is also the extra's name: the module that it imports, and its package."""
_GONE_ERRNOS = (errno.ENODEV, errno.ENXIO, errno.EIO)
_GONE_LIBRARIES = ("serial", "termios", "usb")
_PATIENCE_S = 0.5
_RETRY_S = 0.5
_CLOSING_S = 3.0  # slcan takes 2 s to open


def open_bus(settings: BusSettings, where: str, *, echoes: bool = True) -> can.BusABC:
    """With `echoes`, SocketCAN gives back each frame that has left, with `is_rx` false."""
    interface = settings.interface
    if interface in _EXTRAS and not importlib.util.find_spec(_EXTRAS[interface][0]):
        extra = interface.replace("_", "-")  # an older pip knows it by this spelling alone
        raise InputError(
            f"{where}: the interface {interface} needs the package {_EXTRAS[interface][1]}, which "
            f"comes with mekik's extra {interface}. Install it: "
            f"{sys.executable} -m pip install 'mekik[{extra}]'"
        )
    try:
        return _open(settings, echoes)
    except Exception as error:  # a missing vendor library can raise anything
        reason = str(error)
    raise InputError(
        f"{where}: cannot open {interface} channel {settings.channel} "
        f"({reason}). Connect the adapter and bring it up, or try the plant with --twin."
    )


def open_adapter(settings: BusSettings, where: str, *, echoes: bool = True) -> "Adapter":
    """The same, for an adapter that may be unplugged."""
    return Adapter(open_bus(settings, where, echoes=echoes), lambda: _open(settings, echoes))


def _open(settings: BusSettings, echoes: bool) -> can.BusABC:
    if settings.interface == "socketcan":
        return RawSocket(str(settings.channel), echoes=echoes)
    return can.Bus(
        settings.channel, settings.interface, bitrate=settings.bitrate, ignore_config=True
    )


class Adapter(can.BusABC):
    """A bus that is opened again, in a thread, when its adapter has gone.

    Meanwhile `send` and `recv` raise at once, and no frame is kept. The first frame from the new
    bus is an error frame of the class RESTARTED.
    """

    def __init__(self, bus: can.BusABC, reopen: Callable[[], can.BusABC]) -> None:
        self.channel_info = bus.channel_info
        self._bus: can.BusABC | None = bus
        self._reopen = reopen
        self._gone_at: float | None = None
        self._reason = ""
        self._restarted = False
        self._thread: threading.Thread | None = None
        self._closed = threading.Event()
        self._handing_over = threading.Lock()
        super().__init__(channel=bus.channel_info)

    def send(self, msg: can.Message, timeout: float | None = None) -> None:
        bus = self._usable()
        try:
            bus.send(msg, timeout)
        except Exception as error:
            self._note(error)
            raise
        # Only this shows that it is there. A socket without its adapter reports that once, and
        # then receives what it had buffered, or nothing, without an error.
        self._gone_at = None

    def recv(self, timeout: float | None = None) -> can.Message | None:
        bus = self._usable()
        if self._restarted:
            self._restarted = False
            return can.Message(
                arbitration_id=error_texts.RESTARTED,
                is_extended_id=False,
                is_error_frame=True,
                data=bytes(8),
            )
        try:
            return bus.recv(timeout)
        except Exception as error:
            self._note(error)
            raise

    def shutdown(self) -> None:
        super().shutdown()
        with self._handing_over:
            self._closed.set()
            bus, self._bus = self._bus, None
        if bus:
            _close(bus)
        if self._thread:
            self._thread.join(_CLOSING_S)

    def _note(self, error: Exception) -> None:
        if self._gone_at is None and _is_gone(error):
            self._gone_at, self._reason = time.monotonic(), str(error)

    def _usable(self) -> can.BusABC:
        bus, gone_at = self._bus, self._gone_at
        if bus and (gone_at is None or time.monotonic() - gone_at < _PATIENCE_S):
            return bus
        if bus:
            self._bus = self._gone_at = None
            self._thread = threading.Thread(target=self._replace, args=(bus,), daemon=True)
            self._thread.start()
        raise can.CanOperationError(f"the adapter is unplugged: {self._reason}")

    def _replace(self, old: can.BusABC) -> None:
        _close(old)
        while not self._closed.is_set():
            try:
                new = self._reopen()
            except Exception:
                self._closed.wait(_RETRY_S)
                continue
            with self._handing_over:
                if not self._closed.is_set():
                    self._restarted = True
                    self._bus = new
                    return
            _close(new)


def _close(bus: can.BusABC) -> None:
    try:
        bus.shutdown()
    except Exception:
        # slcan says goodbye first, and so never gets to close its port. While that is open, the
        # adapter would come back under another name.
        if port := getattr(bus, "serialPortOrig", None):
            with contextlib.suppress(Exception):
                port.close()


def _is_gone(error: BaseException | None) -> bool:
    """Whether it takes a new socket or handle. A full queue, or a link that is down, does not."""
    while error:
        code = getattr(error, "error_code", None) or getattr(error, "errno", None)
        if code in _GONE_ERRNOS or type(error).__module__.partition(".")[0] in _GONE_LIBRARIES:
            return True
        error = error.__cause__
    return False
