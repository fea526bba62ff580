"""A state machine whose transitions stand in one table."""

from collections.abc import Sequence

import transitions

from runtime.state import Stateful

Table = Sequence[tuple[str, str, str]]
"""Rows of (from, event, to). `from` may name several states; the first row's is the initial one."""


class Statechart(Stateful):
    """Holds `state`, and `age_s`: how long it has been in that state."""

    derived = ("_machine",)

    def __init__(self, table: Table) -> None:
        self.state = table[0][0]
        self.age_s = 0.0
        self._machine = transitions.Machine(
            model=None,
            states=list(states_of(table)),
            transitions=[[event, sources.split(), target] for sources, event, target in table],
            initial=self.state,
            auto_transitions=False,
        )
        # `transitions` decorates its model with methods, so the model is an object of its own.
        self._machine.add_model(_Model())

    def fire(self, event: str) -> None:
        """Take the transition for `event`. It is a programming error if there is none."""
        (model,) = self._machine.models
        self._machine.events[event].trigger(model)
        self.state = self._machine.get_model_state(model).name
        self.age_s = 0.0

    def allows(self, event: str) -> bool:
        return self.state in self._machine.events[event].transitions

    def rebuild(self) -> None:
        self._machine.set_state(self.state)


class _Model:
    pass


def states_of(table: Table) -> tuple[str, ...]:
    named = (state for sources, _, target in table for state in (*sources.split(), target))
    return tuple(dict.fromkeys(named))


def diagram(table: Table) -> str:
    """Return the table as a Mermaid state diagram."""
    lines = ["stateDiagram-v2", f"    [*] --> {table[0][0]}"]
    for sources, event, target in table:
        lines += [f"    {source} --> {target}: {event}" for source in sources.split()]
    return "\n".join(lines)
