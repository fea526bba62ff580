"""The control process's main loop: the cycle, on time, between the buses and the link."""

import asyncio
import bisect
import gc
import time
from collections.abc import Callable, Mapping

import can

from runtime.cycle.control_link import ControlLink
from runtime.cycle.controller import Controller, Inputs, failures_in
from runtime.cycle.exchange import Exchange
from runtime.cycle.protocol import LATENESS_BOUNDS_S, BusHealth, NodeHealth, Snapshot, Timing
from runtime.cycle.timer import Timer
from runtime.cycle.trace import Trace
from runtime.fieldbus.frames import Frame

_SNAPSHOT_EVERY_S = 0.05
_SHUTDOWN_S = 15.0
_HAND_OVER_S = 1.0


class ControlLoop:
    def __init__(
        self,
        controller: Controller,
        buses: Mapping[str, can.BusABC],
        link: ControlLink,
        after_cycle: Callable[[], None] | None = None,
    ) -> None:
        self._controller = controller
        self._exchange = Exchange(controller, buses)
        self._trace = Trace(controller)
        self._failures: dict[str, str] = {}
        self._link = link
        self._after_cycle = after_cycle
        self._cycles = self._missed = 0
        self._lateness_s = self._worst_s = 0.0
        self._counts = [0] * (len(LATENESS_BOUNDS_S) + 1)
        self._last_at = self._published_at = 0.0
        self._give_up_at: float | None = None
        self._ended: asyncio.Future[None] = asyncio.get_running_loop().create_future()

    def shut_down(self) -> None:
        """Ramp down, close the brakes, switch the drives off, and then let `run` return."""
        self._give_up_at = self._give_up_at or time.monotonic() + _SHUTDOWN_S

    async def run(self, *, spins: bool) -> None:
        # A full collection of all that start-up made would take several cycles.
        gc.collect()
        gc.freeze()
        self._last_at = time.monotonic()
        timer = Timer(self._controller.cycle_s, self._on_tick, spins=spins)
        try:
            await self._ended
        finally:
            timer.close()
            gc.unfreeze()  # or ruckig reports its objects as leaked at exit
        await self._hand_over()

    def _on_tick(self, lateness_s: float, missed: int) -> None:
        if self._ended.done():
            return
        try:
            frames = self._exchange.sync()
            self._count(lateness_s, missed)
            self._cycle(frames)
        except Exception as error:  # the heartbeat ends with the loop, and the drives stop
            self._ended.set_exception(error)

    def _count(self, lateness_s: float, missed: int) -> None:
        self._cycles += 1
        self._missed += missed
        self._lateness_s += lateness_s
        self._worst_s = max(self._worst_s, lateness_s)
        self._counts[bisect.bisect(LATENESS_BOUNDS_S, lateness_s)] += 1

    def _cycle(self, frames: Mapping[str, list[Frame]]) -> None:
        now = time.monotonic()
        elapsed_s, self._last_at = now - self._last_at, now
        requests = self._link.receive(now)
        closing = self._give_up_at is not None
        link_up, storage_fault = self._link.is_up(now), self._link.storage_fault
        failures, self._failures = self._failures, {}
        inputs = Inputs(frames, elapsed_s, requests, link_up, closing, storage_fault, failures)
        outputs = self._controller.step(inputs)
        self._exchange.send(outputs.frames)
        self._trace.add(inputs, outputs)
        self._link.post(outputs.events, now)
        self._publish(now)
        if self._after_cycle:
            self._after_cycle()
        if self._give_up_at and (self._controller.safe or now > self._give_up_at):
            self._ended.set_result(None)

    def _publish(self, now: float) -> None:
        link = self._link
        if link.ready and (link.has_news or now - self._published_at >= _SNAPSHOT_EVERY_S):
            self._published_at = now
            link.publish(self._snapshot(now))
            link.stream(self._trace)
        link.flush()

    def _snapshot(self, now: float) -> Snapshot:
        controller, counts = self._controller, tuple(self._counts)
        timing = Timing(self._cycles, self._missed, self._lateness_s, self._worst_s, counts)
        buses = {
            name: BusHealth(
                master.traffic.load,
                master.error_frames,
                [NodeHealth(n.node_id, n.device.online, n.device.trouble) for n in master.nodes],
            )
            for name, master in controller.masters.items()
        }
        status = controller.status()
        self._failures = failures_in(status)
        return Snapshot(now, status, timing, buses, controller.interlocks())

    async def _hand_over(self) -> None:
        """Say goodbye to the devices, and give the service process the last events."""
        outputs = self._controller.finish()
        self._link.post(outputs.events, time.monotonic())
        while any(outputs.frames.values()):  # a frame at a time: the transmit queue is short
            await asyncio.sleep(0.001)
            self._exchange.send({bus: rest[-1:] for bus, rest in outputs.frames.items()})
            for rest in outputs.frames.values():
                del rest[-1:]
        deadline = time.monotonic() + _HAND_OVER_S
        while not self._link.has_all(self._trace) and (now := time.monotonic()) < deadline:
            self._link.receive(now)
            if self._link.ready:
                self._link.stream(self._trace)
            self._publish(now)
            await asyncio.sleep(self._controller.cycle_s)
