"""A state machine whose states are an enum, and whose transitions stand in one table."""

import functools
from collections.abc import Iterator
from enum import StrEnum
from types import SimpleNamespace
from typing import Any, Generic, TypeVar

import transitions

from runtime.base.state import Stateful

StateT = TypeVar("StateT", bound=StrEnum)
Transitions = tuple[tuple[StateT | tuple[StateT, ...], str, StateT], ...]
"""Rows of (from, event, to). `from` may be several states."""


class Statechart(Stateful, Generic[StateT], version=1):
    """A state machine. It starts in the first state of its enum."""

    state: StateT
    """A member of the enum."""
    age_s: float = 0.0
    """How long it has been in that state. Its owner adds the time of each cycle."""

    def __init__(self, table: Transitions[StateT]) -> None:
        self._states = type(table[0][2])
        self._machine = _machine_for(table)
        self.state = next(iter(self._states))

    def fire(self, event: str) -> None:
        """Take the transition for `event`. It is a programming error if there is none."""
        model = SimpleNamespace(state=self.state.value)
        self._machine.events[event].trigger(model)
        self.state, self.age_s = self._states(model.state), 0.0

    def allows(self, event: str) -> bool:
        """Return whether the present state has a transition for `event`."""
        return self.state in self._machine.events[event].transitions


def diagram(table: Transitions[Any]) -> str:
    """Return the table as a Mermaid state diagram."""
    first, *_ = type(table[0][2]).__members__.values()
    lines = ["stateDiagram-v2", f"    [*] --> {first}"]
    lines += [f"    {source} --> {target}: {event}" for event, source, target in _edges(table)]
    return "\n".join(lines)


@functools.cache
def _machine_for(table: Transitions[Any]) -> transitions.Machine:
    """One serves all charts of a table, which keeps many axes in the processor's cache."""
    states = [state.value for state in type(table[0][2])]
    edges: list[Any] = [list(edge) for edge in _edges(table)]
    return transitions.Machine(
        model=None, states=states, transitions=edges, initial=states[0], auto_transitions=False
    )


def _edges(table: Transitions[Any]) -> Iterator[tuple[str, str, str]]:
    for sources, event, target in table:
        for source in sources if isinstance(sources, tuple) else (sources,):
            yield event, source.value, target.value
