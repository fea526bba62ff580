"""Each job as a list of steps. A step is plain data, so a job can be paused and recorded."""

from machines.shuttle.settings import Lane
from runtime import Record


class Step(Record, frozen=True):
    action: str
    """One of those in steps.py."""
    value: float = 0.0
    text: str = ""


ENTRY = Step("go", 0.0)
SET_DOWN = Step("set_down")


def give_up(reason: str, *first: Step) -> list[Step]:
    """End the job without an alarm, after some last steps."""
    return [*first, Step("fail", text=reason)]


def store(count: int) -> list[Step]:
    one = [
        Step("take_in"),
        Step("pick_up"),
        Step("carry", 1),
        SET_DOWN,
        Step("tally"),
        Step("survey"),
    ]
    return [*(step for _ in range(count) for step in (ENTRY, *one)), ENTRY]


def retrieve(count: int, lane: Lane) -> list[Step]:
    """A loaded shuttle cannot pass a pallet, so first in, first out leaves by the far end."""
    way, station = (1, Step("go", lane.end_m)) if lane.order == "fifo" else (-1, ENTRY)
    fetch = [Step("await_free", way), Step("survey"), Step("seek", -way), Step("pick_up")]
    one = [*fetch, Step("deliver", way), SET_DOWN, Step("tally")]
    first = [Step("survey")] if lane.order == "fifo" else []
    return [
        *first,
        *(step for _ in range(count) for step in (station, *one)),
        Step("survey"),
        station,
    ]


def count() -> list[Step]:
    return [Step("forget"), Step("survey"), ENTRY]


def compact(way: int) -> list[Step]:
    return [Step("forget"), Step("survey"), Step("close_up", way), ENTRY]


def recover(*, height_doubted: bool) -> list[Step]:
    return [Step("try_lift" if height_doubted else "find_place"), SET_DOWN, *count()]
