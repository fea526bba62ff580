"""The bus traffic round one cycle: SYNC first, then feedback in, then set-points out."""

import time
from collections.abc import Mapping

import can

from runtime.cycle.controller import Controller
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.port import Port
from runtime.fieldbus.traffic import WINDOW_SHARE


class Exchange:
    def __init__(self, controller: Controller, buses: Mapping[str, can.BusABC]) -> None:
        self._ports = {name: Port(bus) for name, bus in buses.items()}
        self._masters = controller.masters
        self._window_s = WINDOW_SHARE * controller.cycle_s

    def sync(self) -> dict[str, list[Frame]]:
        """Send SYNC on every bus, and return the answers."""
        deadline = time.monotonic() + self._window_s
        for name, port in self._ports.items():
            port.sync(deadline, due=self._masters[name].start.syncing)
        deadline = time.monotonic() + self._window_s
        arrived = {}
        for name, port in self._ports.items():
            arrived[name] = port.collect(self._masters[name].awaited(), deadline)
        return arrived

    def send(self, frames: Mapping[str, list[Frame]]) -> None:
        for name, outgoing in frames.items():
            self._ports[name].send(outgoing)
