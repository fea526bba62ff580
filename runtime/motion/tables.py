"""Look-up tables. Models fill them at the start, and the cycle only interpolates."""

import bisect
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Straight between its points, whose `xs` rise, and along the outer segments beyond them."""

    xs: tuple[float, ...]
    ys: tuple[float, ...]

    @classmethod
    def of(cls, xs: Iterable[float], ys: Iterable[float]) -> "Table":
        """Make one from any numbers. Call it with an x to look that up."""
        return cls(tuple(map(float, xs)), tuple(map(float, ys)))

    def __call__(self, x: float) -> float:
        xs, ys = self.xs, self.ys
        i = bisect.bisect(xs, x, 1, len(xs) - 1)
        return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])

    def inverse(self) -> "Table":
        """For a table whose `ys` rise."""
        return Table(self.ys, self.xs)
