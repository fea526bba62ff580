"""A simulated device's connection to its wire, which may be pulled or may garble frames."""

import random
from collections.abc import Mapping, Sequence
from functools import partial

from runtime.twin.bad_frames import BadFrames, Deliver, Garbler
from runtime.twin.wire import Handler, Wire


class Plug:
    """The way of each frame is chosen when something changes, and not for every frame."""

    def __init__(self, wire: Wire) -> None:
        self.send: Deliver = wire.from_device
        self.pulled = False
        self.garblers: tuple[Garbler, ...] = ()
        """Inwards and outwards, once any frames have been bad."""
        self._wire = wire
        self._handlers: Mapping[int, Handler] = {}

    def listen(self, handlers: Mapping[int, Handler]) -> None:
        self._handlers = handlers
        self._connect()

    def pull(self, *, out: bool) -> None:
        self.pulled = out
        self._connect()

    def garble(self, faults: Sequence[BadFrames], rng: random.Random) -> None:
        if faults and not self.garblers:
            self.garblers = Garbler(self._take), Garbler(self._wire.from_device)
            self._connect()
        for garbler in self.garblers:
            garbler.set(faults, rng, self._wire.strangers)

    def _connect(self) -> None:
        routes = self._handlers
        self.send = self._wire.from_device
        if self.pulled:
            routes = {}
            self.send = lambda can_id, data: None
        elif self.garblers:
            inwards, outwards = self.garblers
            self.send = outwards.pass_on
            routes = {can_id: partial(inwards.pass_on, can_id) for can_id in routes}
        self._wire.route(self, routes)

    def _take(self, can_id: int, data: bytes) -> None:
        if handler := self._handlers.get(can_id):
            handler(data)
