"""There is one way to raise an alarm: name it among the causes that `supervise` is given."""

from runtime.base.state import Stateful


class PendingCauses(Stateful, version=1):
    """Keeps what is found later in a cycle, for the next `supervise`. It is true meanwhile."""

    _found: dict[str, str]

    def __init__(self) -> None:
        self._found = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, alarm: str, detail: str) -> None:
        """Note an alarm's cause."""
        self._found[alarm] = detail

    def supervise(self, causes: dict[str, str]) -> None:
        """Hand over what was noted. A cause that `causes` has already keeps its own detail."""
        if self._found:
            for alarm, detail in self._found.items():
                causes.setdefault(alarm, detail)
            self._found = {}
