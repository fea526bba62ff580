"""A state machine whose transitions stand in one table."""

import functools
from collections.abc import Sequence
from types import SimpleNamespace

import transitions

from runtime.base.state import Stateful

Table = Sequence[tuple[str, str, str]]
"""Rows of (from, event, to). `from` may name several states; the first row's is the initial one."""


class Statechart(Stateful, version=1):
    """Holds `state`, and `age_s`: how long it has been in that state."""

    state: str
    age_s: float = 0.0

    def __init__(self, table: Table) -> None:
        self.state = table[0][0]
        self._machine = _machine_for(tuple(table))

    def fire(self, event: str) -> None:
        """Take the transition for `event`. It is a programming error if there is none."""
        model = SimpleNamespace(state=self.state)
        self._machine.events[event].trigger(model)
        self.state, self.age_s = model.state, 0.0

    def allows(self, event: str) -> bool:
        return self.state in self._machine.events[event].transitions


@functools.cache
def _machine_for(table: Table) -> transitions.Machine:
    """One serves all charts of a table, which keeps many axes in the processor's cache."""
    return transitions.Machine(
        model=None,
        states=list(states_of(table)),
        transitions=[[event, sources.split(), target] for sources, event, target in table],
        initial=table[0][0],
        auto_transitions=False,
    )


def states_of(table: Table) -> tuple[str, ...]:
    named = (state for sources, _, target in table for state in (*sources.split(), target))
    return tuple(dict.fromkeys(named))


def diagram(table: Table) -> str:
    """Return the table as a Mermaid state diagram."""
    lines = ["stateDiagram-v2", f"    [*] --> {table[0][0]}"]
    for sources, event, target in table:
        lines += [f"    {source} --> {target}: {event}" for source in sources.split()]
    return "\n".join(lines)
