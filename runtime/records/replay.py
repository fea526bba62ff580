"""Running a recording through the control code again."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest

import can
import msgspec

from runtime.base.checkpoints import StateChanged, restore_state
from runtime.base.errors import InputError
from runtime.cycle.controller import Controller, Inputs
from runtime.fieldbus import frames
from runtime.fieldbus.frames import Frame
from runtime.fieldbus.port import to_message
from runtime.machine.declaration import Value
from runtime.machine.plant import parse_plant
from runtime.records.event_texts import recorded_events, tell
from runtime.records.recording import Recording

Frames = dict[str, list[Frame]]
_CYCLE = msgspec.msgpack.Decoder(tuple[Inputs, Frames])
_DECLARED_STATE_SINCE = 2
_LONGEST_CYCLE_S = 1e8
_MOST_DATA_BYTES = 64


@dataclass
class Replay:
    """Times are in seconds from the cause."""

    times_s: list[float] = field(default_factory=list)
    signals: dict[str, list[Value]] = field(default_factory=dict)
    """Of every cycle. If there is a difference, they are the recorded samples instead."""
    events: list[tuple[float, str]] = field(default_factory=list)
    """If there is a difference, they are only those that inputs and samples show."""
    difference: str | None = None
    not_available: set[str] = field(default_factory=set)
    """Signals that the devices could not give. The file does not say; only replayed cycles do."""


def cycles_of(recording: Recording, source: str) -> list[tuple[float, Inputs, Frames]]:
    """Return each cycle's time from the cause, what went in, and the frames that came out."""
    try:
        cycles = [_decode(body) for body in recording.cycles]
    except (ValueError, msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{source}: is damaged ({error}). Use another copy.") from None
    time_s, timed = -sum(i.elapsed_s for i, _ in cycles[: max(0, recording.cause_cycle + 1)]), []
    for inputs, sent in cycles:
        time_s += inputs.elapsed_s
        timed.append((round(time_s, 6) + 0.0, inputs, sent))
    return timed


def replay(recording: Recording, source: str) -> Replay:
    cycles, found = cycles_of(recording, source), Replay()
    try:
        controller = Controller(parse_plant(recording.plant, "its plant file"))
        found.difference = _restore(controller, recording) or _run(controller, cycles, found)
    except InputError as error:
        found.difference = f"it does not fit this mekik ({error})"
    except Exception:  # a damaged state can fail in any way
        found.difference = "its state does not fit this mekik"
    if found.difference:
        found.times_s, found.signals = _samples(recording, cycles)
        inputs = [(time_s, given.requests) for time_s, given, _ in cycles]
        found.events = recorded_events(recording.cause, inputs, found.times_s, found.signals)
    return found


def as_sampled(recording: Recording, source: str) -> Replay:
    """Return the signals as they were published, which is far quicker than a replay."""
    return Replay(*_samples(recording, cycles_of(recording, source)))


def can_messages(recording: Recording, source: str) -> Iterator[can.Message]:
    """All frames of a cycle bear the cycle's time."""
    for time_s, inputs, sent in cycles_of(recording, source):
        for bus, received in inputs.frames.items():
            traffic = ((False, [(frames.SYNC, b"")]), (True, received), (False, sent.get(bus, [])))
            for is_rx, (can_id, data) in ((rx, frame) for rx, some in traffic for frame in some):
                if can_id not in (frames.PORT_FAILED, frames.SYNC_SENT):
                    message = to_message(can_id, data)
                    message.timestamp = recording.cause_at + time_s
                    message.channel, message.is_rx = bus, is_rx
                    yield message


def _decode(body: bytes) -> tuple[Inputs, Frames]:
    """Raise `ValueError` for what no clock or bus can have given."""
    inputs, sent = _CYCLE.decode(body)
    if not 0 <= inputs.elapsed_s <= _LONGEST_CYCLE_S:
        raise ValueError(f"a cycle lasts {inputs.elapsed_s:g} s")
    for some in (*inputs.frames.values(), *sent.values()):
        for can_id, data in some:
            possible = 0 <= can_id < frames.PORT_FAILED and len(data) <= _MOST_DATA_BYTES
            if not possible and can_id != frames.PORT_FAILED:
                raise ValueError(f"a frame has the identifier {can_id:#x} and {len(data)} bytes")
    return inputs, sent


def _samples(
    recording: Recording, cycles: list[tuple[float, Inputs, Frames]]
) -> tuple[list[float], dict[str, list[Value]]]:
    samples = [sample for sample in recording.samples if 0 <= sample.cycle < len(cycles)]
    columns = map(list, zip(*(sample.values for sample in samples), strict=False))
    times_s = [cycles[sample.cycle][0] for sample in samples]
    return times_s, dict(zip(recording.signals, columns, strict=False))


def _restore(controller: Controller, recording: Recording) -> str | None:
    """Say why the state cannot be restored, if it cannot."""
    changed = "the control code has changed since it was made"
    if recording.format < _DECLARED_STATE_SINCE:
        return changed
    if isinstance(recording.checkpoint, str):
        return f"its state could not be recorded ({recording.checkpoint})"
    try:
        restore_state(controller, recording.checkpoint)
    except StateChanged as change:
        return f"{changed} ({change})"
    return None


def _run(
    controller: Controller, cycles: list[tuple[float, Inputs, Frames]], found: Replay
) -> str | None:
    for number, (time_s, inputs, sent) in enumerate(cycles):
        outputs = controller.step(inputs)
        if outputs.frames != sent:
            where = f"the first difference is in cycle {number}, at {time_s:+.3f} s"
            return f"{where}: {_difference(sent, outputs.frames)}"
        found.events += [(time_s, text) for text in map(tell, outputs.events) if text]
        found.times_s.append(time_s)
        for machine, status in controller.status().items():
            found.not_available.update(f"{machine}.{name}" for name in status.not_available)
            for name, value in status.signals.items():
                found.signals.setdefault(f"{machine}.{name}", []).append(value)
    return None


def _difference(recorded: Frames, replayed: Frames) -> str:
    def spell(frame: Frame | None) -> str:
        return f"{frame[0]:03X}#{frame[1].hex().upper()}" if frame else "nothing"

    for bus in recorded | replayed:
        for was, now in zip_longest(recorded.get(bus, []), replayed.get(bus, [])):
            if was != now:
                return f"{bus} was sent {spell(was)}, and would now be sent {spell(now)}"
    return "the buses differ"
