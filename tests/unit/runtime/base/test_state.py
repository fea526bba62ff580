"""Declared state, and the state of a class that declares none."""

from collections import deque
from dataclasses import dataclass

import numpy as np
import pytest

from runtime.base.checkpoints import StateChanged, export_state, restore_state
from runtime.base.state import Stateful
from runtime.cycle.controller import Controller
from runtime.machine import Hardware
from runtime.machine.kinds import kind_names, load_kind
from runtime.motion import Limits
from tests.support.state_audit import changed_but_not_declared, lost_in_a_copy


@dataclass(frozen=True)
class Place:
    lane: int
    depth_m: float


class Counter(Stateful, version=1):
    count: int = 0
    place: Place | None = None
    latest: deque[tuple[float, int]]

    def __init__(self):
        self.latest = deque(maxlen=2)


class Forgetful(Counter, version=1):
    def __init__(self):
        super().__init__()
        self._calls, self._seen = 0, []

    def tick(self):
        self._calls += 1
        self._seen.append(self.count)


class Undeclared(Stateful):
    def __init__(self):
        self.place, self.limits, self.steps, self.counter = None, Limits(1, 1, 1), [], Counter()
        self.latest, self.heat = deque(maxlen=2), np.zeros(2)


def copied(part):
    restore_state(fresh := type(part)(), export_state(part))
    return fresh


def built_in(cls=Stateful):
    for own in cls.__subclasses__():
        if own.__module__.startswith(("runtime.", "machines.")):
            yield own
            yield from built_in(own)


def test_every_class_of_the_cycle_has_a_version_and_declares_what_it_changes():
    mechanisms = {load_kind(name).mechanism for name in kind_names()}
    classes = set(built_in())
    assert {Controller, *mechanisms} < classes
    assert [cls for cls in classes if None in cls.__state__.versions] == []
    found = {cls: names for cls in classes if (names := changed_but_not_declared(cls))}
    assert found == {Hardware: ["emergency_chain", "selector"]}  # by add_io, before the first cycle


def test_state_that_is_not_declared_is_found_in_the_source_and_in_a_run():
    assert changed_but_not_declared(Forgetful) == ["_calls"]
    (part := Forgetful()).tick()
    assert lost_in_a_copy(part, Forgetful()) == ["Forgetful._calls", "Forgetful._seen"]


def test_values_come_back_in_their_declared_types():
    part = Counter()
    part.count, part.place = 3, Place(2, 0.5)
    part.latest.append((0.1, 7))
    copy = copied(part)
    assert (copy.count, copy.place, copy.latest) == (3, Place(2, 0.5), deque([(0.1, 7)]))
    assert copy.latest.maxlen == 2


@pytest.mark.parametrize(
    ("version", "declared"),
    [(2, {"n": int}), (1, {"n": str}), (1, {"n": int, "more": int}), (1, {"n": int, "p": Counter})],
    ids=["version", "type", "value", "part"],
)
def test_a_copy_of_another_state_is_refused(version, declared):
    def made(version, declared):
        part = type("Part", (Stateful,), {"__annotations__": declared}, version=version)()
        vars(part).update({name: sort() for name, sort in declared.items()})
        return part

    copy = export_state(made(1, {"n": int}))
    restore_state(made(1, {"renamed": int}), copy)
    with pytest.raises(StateChanged, match=r"Part has another state|2 parts now, not 1"):
        restore_state(made(version, declared), copy)


def test_a_list_that_all_instances_would_share_is_an_error():
    with pytest.raises(TypeError, match="Make it in __init__"):
        type("Part", (Stateful,), {"__annotations__": {"steps": list}, "steps": []}, version=1)


def test_a_class_that_declares_nothing_has_all_its_attributes_copied():
    part = Undeclared()
    part.place, part.limits, part.steps = Place(2, 0.5), Limits(2, 3, 4), [(1, "up"), {2: 0.5}]
    part.counter.count, part.heat[1] = 5, 0.5
    part.latest.append(3)
    copy = copied(part)
    assert (copy.place, copy.limits, copy.steps) == (part.place, part.limits, part.steps)
    assert (copy.counter.count, copy.heat.tolist(), copy.latest) == (5, [0, 0.5], deque([3]))
    assert copy.latest.maxlen == 2


@pytest.mark.parametrize(("part", "name"), [(Counter(), "count"), (Undeclared(), "steps")])
def test_state_that_cannot_be_copied_is_an_error_rather_than_lost(part, name):
    setattr(part, name, (step for step in range(3)))
    with pytest.raises(TypeError, match="generator"):
        export_state(part)
