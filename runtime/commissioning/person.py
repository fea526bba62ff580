"""Whoever stands at the machine: somebody at a terminal, or the twin's stand-in for them."""

from typing import Protocol

from runtime.machine.commissioning import Contact, Trial


class Person(Protocol):
    def tell(self, text: str) -> None: ...

    def work(self, contact: Contact, text: str) -> None:
        """Be asked to work a contact. It must not wait, and neither may the next two."""

    def skips(self) -> bool: ...

    def let_go(self, contact: Contact, text: str) -> None: ...

    def allows(self, trial: Trial, question: str) -> bool:
        """Be asked before each move."""

    def saw_positive(self, trial: Trial, question: str) -> bool | None:
        """None: no motion was seen."""

    def measured(self, trial: Trial, question: str) -> float | None:
        """Return the length of the last move, if it was measured."""
