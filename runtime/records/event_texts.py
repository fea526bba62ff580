"""What happened during a recording, as lines for a person."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from runtime.cycle.trace import Cause
from runtime.machine.declaration import Value
from runtime.machine.messages import ROUTINE, AlarmChanged, Answer, Ended, Event, Request

_WATCHED = ("command_id", "command", "command_result", "command_reason", "refusal")
_ALARM = ("first_alarm", "first_alarm_text")


def tell(event: Event) -> str | None:
    if isinstance(event, AlarmChanged):
        return f"{event.machine}.{event.name}: {event.detail if event.active else 'cleared'}"
    if isinstance(event, Ended):
        return _ending(event.machine, event.command, event.result, event.reason)
    if isinstance(event, Answer) and (request := event.request):
        outcome = "accepted" if event.command_id else f"refused: {event.reason}"
        return f"{_request(request)}, {outcome}"
    return None


def recorded_events(
    cause: Cause,
    requests: Sequence[tuple[float, Sequence[Request]]],
    times_s: Sequence[float],
    signals: Mapping[str, Sequence[Value]],
) -> list[tuple[float, str]]:
    """Tell what can be told without a replay.

    Commands and the cause have their exact times. Results and first alarms have their sample's.
    """
    caused = f"{cause.machine}.{cause.name}: {cause.detail}"
    events = [(t, _request(r)) for t, some in requests for r in some if r.command not in ROUTINE]
    for machine in (name.removesuffix(".refusal") for name in signals if name.endswith(".refusal")):
        columns = (signals.get(f"{machine}.{name}", ()) for name in (*_WATCHED, *_ALARM))
        for time_s, samples in zip(
            times_s[1:], pairwise(zip(*columns, strict=False)), strict=False
        ):
            events += [(time_s, text) for text in _changes(machine, *samples) if text != caused]
    return sorted([*events, (0.0, caused)], key=lambda event: event[0])


def _changes(machine: str, before: tuple[Value, ...], now: tuple[Value, ...]) -> Iterator[str]:
    number, command, result, reason, refusal, alarm, detail = now
    number_before, _, result_before, _, refusal_before, alarm_before, _ = before
    if alarm != alarm_before:
        yield f"{machine}.{alarm}: {detail}" if alarm else f"{machine}.{alarm_before}: cleared"
    if refusal and refusal != refusal_before:
        yield f"{machine}.{str(refusal).replace(':', ' refused:', 1)}"
    if result != "running" and (number, result) != (number_before, result_before):
        yield _ending(machine, command, result, reason)


def _request(request: Request) -> str:
    given = "".join(f" {name}={value}" for name, value in request.arguments.items())
    return f"{request.machine}.{request.command}{given} from {request.sender}"


def _ending(machine: str, command: Value, result: Value, reason: Value) -> str:
    return f"{machine}.{command} {result}: {reason}".removesuffix(": ")
