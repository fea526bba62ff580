"""Frames that go wrong on a simulated bus."""

import random
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from runtime.base.settings import SettingError, Settings

Deliver = Callable[[int, bytes], None]


class BadFrames(Settings):
    fault: Literal["lost", "late", "doubled", "short", "foreign", "queue_full"] = Field(
        description="The fault. foreign adds an unknown node's frame; queue_full refuses mekik's."
    )
    share_percent: float = Field(
        100, ge=0, le=100, description="The share of frames affected, in both directions."
    )
    device: str | None = Field(None, description="The affected device's key. Unset: all devices.")
    max_delay_ms: float = Field(
        10, gt=0, le=1000, description="The longest delay of late frames. They stay in order."
    )

    @model_validator(mode="after")
    def _whole_bus(self) -> Self:
        if self.fault == "queue_full" and self.device is not None:
            raise SettingError("device", "is given, but the queue is the master's. Remove it.")
        return self


class Garbler:
    """Stands in one direction between a device and its wire."""

    def __init__(self, deliver: Deliver) -> None:
        self._deliver = deliver
        self._faults: Sequence[BadFrames] = ()
        self._rng = random.Random(0)
        self._strangers: Sequence[int] = ()
        self._waiting: deque[tuple[float, int, bytes]] = deque()
        self._time_s = 0.0

    def set(
        self, faults: Sequence[BadFrames], rng: random.Random, strangers: Sequence[int]
    ) -> None:
        """`strangers` are the node ids that nobody on the bus has."""
        self._faults, self._rng, self._strangers = faults, rng, strangers

    def pass_on(self, can_id: int, data: bytes) -> None:
        rng, copies, due_s = self._rng, 1, self._time_s
        for bad in self._faults:
            if rng.uniform(0, 100) >= bad.share_percent:
                continue
            if bad.fault == "lost":
                copies = 0
            elif bad.fault == "doubled":
                copies *= 2
            elif bad.fault == "late":
                due_s += rng.uniform(0, bad.max_delay_ms / 1000)
            elif bad.fault == "short" and data:
                data = data[: rng.randrange(len(data))]
            elif bad.fault == "foreign":
                stranger = rng.randrange(1, 15) << 7 | rng.choice(self._strangers)
                self._deliver(stranger, rng.randbytes(rng.randrange(9)))
        self._waiting += [(due_s, can_id, data)] * copies
        self.advance(0.0)

    def advance(self, dt_s: float) -> None:
        self._time_s += dt_s
        while self._waiting and self._waiting[0][0] <= self._time_s:
            self._deliver(*self._waiting.popleft()[1:])
