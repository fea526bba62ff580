"""A stand-in for the person at the machine. It goes by the twin's truth alone."""

from collections.abc import Callable

from runtime.commissioning.session import contacts_of
from runtime.machine.commissioning import Contact, Trial
from runtime.twin.world import World

_SEEN = 0.02  # of the stroke
_PATIENCE_CYCLES = 200


class Technician:
    def __init__(self, world: World, machine: str, say: Callable[[str], None]) -> None:
        self._twin = world.twins[machine]
        self._channels = {c.key: c.channel for c in contacts_of(self._twin.machine)}
        self._say = say
        self._waited = 0
        self._start = 0.0

    def tell(self, text: str) -> None:
        self._say(text)

    def work(self, contact: Contact, text: str) -> None:
        self._say(text)
        self._waited = 0
        if contact.key in self._channels:
            self._twin.io.worked = 1 << self._channels[contact.key]

    def skips(self) -> bool:
        self._waited += 1
        if skipped := self._waited > _PATIENCE_CYCLES:
            self._twin.io.worked = 0
        return skipped

    def let_go(self, contact: Contact, text: str) -> None:
        self._say(text)
        self._twin.io.worked = 0

    def allows(self, trial: Trial, question: str) -> bool:
        self._say(f"{question} yes")
        self._start = self._position(trial)
        return True

    def saw_positive(self, trial: Trial, question: str) -> bool | None:
        moved = self._moved(trial)
        seen = moved > 0 if abs(moved) > _SEEN * trial.stroke else None
        self._say(f"{question} {({True: 'yes', False: 'no', None: 'it stood'})[seen]}")
        return seen

    def measured(self, trial: Trial, question: str) -> float | None:
        self._say(f"{question} {abs(self._moved(trial)):.3g}")
        return abs(self._moved(trial))

    def _moved(self, trial: Trial) -> float:
        moved = self._position(trial) - self._start
        return (moved + 180) % 360 - 180 if trial.axis.spec.endless else moved

    def _position(self, trial: Trial) -> float:
        return float(self._twin.truth()[trial.signal] or 0)
