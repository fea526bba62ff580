"""The flight recorder's trace: what went into and came out of the last cycles."""

import itertools
from collections import deque

import msgspec

from runtime.base.checkpoints import Checkpoints
from runtime.base.state import Record
from runtime.cycle.controller import Controller, Inputs, Outputs
from runtime.machine.messages import RECORD, AlarmChanged, Event, accepts

BEFORE_S, AFTER_S = 30.0, 2.0
"""What a recording has on either side of its cause."""

CHECKPOINT_EVERY_S = 5.0
LENGTH_S = BEFORE_S + AFTER_S + 2 * CHECKPOINT_EVERY_S


class Cause(Record, frozen=True):
    """A reason to write a recording: a stopping alarm, or the command `record`."""

    machine: str
    name: str
    detail: str


class TraceEntry(Record, frozen=True):
    """One cycle."""

    number: int
    body: bytes
    """MessagePack of its inputs, and of the frames that it gave."""
    checkpoint: bytes = b""
    """Now and then, the state at its end."""
    cause: Cause | None = None


class Trace:
    """Add to it after the cycle's frames have gone out."""

    def __init__(self, controller: Controller) -> None:
        self._entries: deque[TraceEntry] = deque(maxlen=round(LENGTH_S / controller.cycle_s))
        self._machines = controller.machines
        self._checkpoints = Checkpoints(controller)
        self._every = round(CHECKPOINT_EVERY_S / controller.cycle_s)
        self._encoder = msgspec.msgpack.Encoder()
        self._number = 0

    def add(self, inputs: Inputs, outputs: Outputs) -> TraceEntry:
        checkpoint = b"" if self._number % self._every else self._checkpoint()
        cause = self._first_cause(outputs.events) if outputs.events else None
        self._number += 1
        entry = TraceEntry(
            self._number, self._encoder.encode((inputs, outputs.frames)), checkpoint, cause
        )
        self._entries.append(entry)
        return entry

    def after(self, number: int, most: int) -> list[TraceEntry]:
        newer = min(self._number - number, len(self._entries))
        if newer <= most:  # a deque is slow to index in its middle
            return list(itertools.islice(reversed(self._entries), newer))[::-1]
        start = len(self._entries) - newer
        return list(itertools.islice(self._entries, start, start + most))

    def _checkpoint(self) -> bytes:
        try:
            return self._checkpoints.take()
        except Exception as error:  # a kind's odd state must cost neither the cycle nor the frames
            return self._encoder.encode(str(error))

    def _first_cause(self, events: list[Event]) -> Cause | None:
        return next(filter(None, map(self._cause_in, events)), None)

    def _cause_in(self, event: Event) -> Cause | None:
        if isinstance(event, AlarmChanged):
            stops = event.active and self._machines[event.machine].alarms.stops(event.name)
            return Cause(event.machine, event.name, event.detail) if stops else None
        return Cause(event.machine, RECORD, "it was asked for") if accepts(event, RECORD) else None
