"""The tick: a timerfd under the event loop where there is one, and real-time priority."""

import asyncio
import ctypes
import os
import sys
import time
from collections.abc import Callable

PHASE_NS = 500_000
"""Ticks come so long after the clock's multiples of the period, where the kernel has its own."""

_CLOCK_MONOTONIC = 1
_ABSOLUTE = 1
_BUSY_OVER_S = 0.5
_EARLY_NS, _EARLY_SHARE = 300_000, 0.2  # whichever is less


def go_realtime(priority: int) -> str | None:
    """Put this process under SCHED_FIFO. Return why not, if it cannot be done."""
    if sys.platform != "linux":
        return "this system has no timerfd and no SCHED_FIFO"
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return "this process has no right to SCHED_FIFO"
    return None


async def leave_realtime_when_busy(most: float) -> None:
    """Go back to ordinary priority once this process takes more than this share of a core.

    One that hardly sleeps would keep whatever shares its core waiting for up to a second.
    """
    share = 0.0
    while share <= most:
        began_at, used_s = time.monotonic(), time.process_time()
        await asyncio.sleep(_BUSY_OVER_S)
        share = (time.process_time() - used_s) / (time.monotonic() - began_at)
    os.sched_setscheduler(0, os.SCHED_OTHER | os.SCHED_RESET_ON_FORK, os.sched_param(0))


class Timer:
    """Calls `tick(lateness_s, missed)` on a fixed grid. Missed ticks are counted, not made up.

    One that `spins` wakes early and waits for the tick awake, which hides how long the kernel and
    the event loop take to get here.
    """

    def __init__(self, period_s: float, tick: Callable[[float, int], None], *, spins: bool) -> None:
        self._period_ns = round(period_s * 1e9)
        self._tick = tick
        self._loop = asyncio.get_running_loop()
        self._due_ns = (time.monotonic_ns() // self._period_ns + 2) * self._period_ns + PHASE_NS
        self._handle: asyncio.TimerHandle | None = None
        early_ns = spins * min(_EARLY_NS, round(_EARLY_SHARE * self._period_ns))
        self._fd = _open_timerfd(self._due_ns - early_ns, self._period_ns)
        if self._fd is None:
            self._schedule()
        else:
            self._loop.add_reader(self._fd, self._on_readable, self._fd)

    @property
    def precise(self) -> bool:
        return self._fd is not None

    def close(self) -> None:
        if self._handle:
            self._handle.cancel()
        if self._fd is not None:
            self._loop.remove_reader(self._fd)
            os.close(self._fd)
            self._fd = None

    def _on_readable(self, fd: int) -> None:
        self._fire(int.from_bytes(os.read(fd, 8), sys.byteorder) - 1)

    def _on_timeout(self) -> None:
        self._fire(max(0, (time.monotonic_ns() - self._due_ns) // self._period_ns))

    def _fire(self, missed: int) -> None:
        due_ns, tick_ns = self._due_ns, self._due_ns + missed * self._period_ns
        self._due_ns = tick_ns + self._period_ns
        if self._fd is None:
            self._schedule()
        while (now_ns := time.monotonic_ns()) < tick_ns:
            pass
        self._tick((now_ns - due_ns) / 1e9, missed)

    def _schedule(self) -> None:
        self._handle = self._loop.call_at(self._due_ns / 1e9, self._on_timeout)


def _open_timerfd(first_ns: int, period_ns: int) -> int | None:
    # The os module has timerfd only from Python 3.13.
    libc = ctypes.CDLL(None)
    if not hasattr(libc, "timerfd_create"):
        return None
    fd: int = libc.timerfd_create(_CLOCK_MONOTONIC, os.O_NONBLOCK | os.O_CLOEXEC)
    if fd < 0:
        return None
    setting = (ctypes.c_long * 4)(*divmod(period_ns, 10**9), *divmod(first_ns, 10**9))
    if libc.timerfd_settime(fd, _ABSOLUTE, setting, None) < 0:
        os.close(fd)
        return None
    return fd
