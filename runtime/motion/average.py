"""A learned value that is a running mean."""

from typing import Any

from runtime.base.state import Stateful


class Average(Stateful, version=1):
    """The mean of all samples at first, and later of about the last `memory`."""

    value: float | None = None
    """None until there is a sample."""
    samples: int = 0

    def __init__(self, memory: int = 20) -> None:
        self._memory = memory

    def take(self, sample: float) -> None:
        """Add a sample."""
        self.samples += 1
        before = self.value or 0.0
        self.value = before + (sample - before) / min(self.samples, self._memory)

    def forget(self) -> None:
        """Start afresh."""
        self.value, self.samples = None, 0

    def export(self) -> list[Any]:
        """Return it for `export_learned`."""
        return [self.value, self.samples]

    def adopt(self, stored: list[Any]) -> None:
        """Take back what `export` gave."""
        self.value, self.samples = stored
