"""Carrying a dialogue out on the bus, as a part of the cycle's state."""

from collections.abc import Callable

from runtime.base.state import Record, Stateful
from runtime.fieldbus import sdo
from runtime.fieldbus.dialogue import Pause, Talk
from runtime.fieldbus.sdo import Reply, SdoClient, Transfer


class Outcome(Record, frozen=True):
    """Of a short dialogue, or of one that the device did not answer."""

    problem: str = ""
    value: int | None = None


class Procedure(Stateful, version=1):
    """A generator cannot be stored. Its state is the replies so far, which make it again."""

    derived = ("_talk",)

    name: str = ""
    """Of the dialogue under way, if one is."""
    sdo: SdoClient
    _replies: list[Reply]
    _awaited: str = ""
    _pause_s: float = 0.0

    def __init__(self, script: Callable[[str], Talk[Record]]) -> None:
        self.sdo = SdoClient()
        self._script = script
        self._talk: Talk[Record] | None = None
        self._replies = []

    def start(self, name: str) -> None:
        self.cancel()
        self.name, self._talk = name, self._script(name)
        self._take_up(next(self._talk))

    def cancel(self) -> None:
        self.name, self._talk, self._replies, self._awaited = "", None, [], ""
        self.sdo.begin(None)

    def resume(self) -> None:
        """After the state has been restored."""
        self._talk = self._script(self.name) if self.name else None
        if self._talk:
            next(self._talk)
            for reply in self._replies:
                self._talk.send(reply)

    def advance(self, cycle_s: float) -> Record | None:
        """Return the result, in the cycle in which the dialogue ends."""
        assert self._talk
        if self.sdo.transfer:
            self.sdo.tick(cycle_s)
        self._pause_s -= cycle_s
        if self.sdo.transfer or self._pause_s > 0:
            return None
        reply = self.sdo.reply or Reply()
        result: Record = Outcome(f"did not answer for {self._awaited}")
        if reply.abort != sdo.SILENT:
            try:
                self._replies.append(reply)
                self._take_up(self._talk.send(reply))
            except StopIteration as end:
                result = end.value
            else:
                return None
        self.cancel()
        return result

    def _take_up(self, step: Transfer | Pause) -> None:
        if isinstance(step, Pause):
            self._pause_s = step.seconds
            self.sdo.begin(None)
        else:
            self._pause_s, self._awaited = 0.0, str(step.entry)
            self.sdo.begin(step)
