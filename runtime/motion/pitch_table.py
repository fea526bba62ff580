"""Pitch and backlash tables, in the two forms that LinuxCNC uses.

A row has a nominal position and two values, for arriving forwards and backwards. In type 0
those are the positions that were measured. In type 1 they are nominal less measured.
"""

import re
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from runtime.base.errors import InputError
from runtime.base.settings import Attachment

_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]{1,2})?")
_LARGEST = 1e13
_NEIGHBOURS = 4
_FAR_OFF = 10  # times the usual distance of an entry from what its neighbours suggest
_NEVER_FAR = 0.01  # in millimetres or degrees
_UNCOVERED = 0.1  # of the travel


@dataclass(frozen=True)
class PitchTable:
    """The errors are measured less nominal."""

    MAX_ROWS: ClassVar[int] = 5000
    """The most that a file may have."""

    source: str
    unit: str
    lines: tuple[int, ...]
    nominal: tuple[float, ...]
    forward: tuple[float, ...]
    backward: tuple[float, ...]

    def offsets(
        self, travel_at: Callable[[float], float]
    ) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """Return each row's travel, the mean of its two offsets, and half their difference."""
        travel, nominal = np.vectorize(travel_at), np.array(self.nominal)
        xs = travel(nominal)
        ahead, back = (xs - travel(nominal + errors) for errors in (self.forward, self.backward))
        return xs, (ahead + back) / 2, (ahead - back) / 2

    def require_within(self, travel_at: Callable[[float], float], bound: float) -> None:
        """Raise `InputError` if a row corrects by more than `bound`."""
        for line, nominal, *errors in zip(
            self.lines, self.nominal, self.forward, self.backward, strict=True
        ):
            error = max(errors, key=abs)
            if abs(error) > 90 or abs(travel_at(nominal + error) - travel_at(nominal)) > bound:
                raise InputError(
                    f"{self.source}: line {line} corrects by {abs(error):.4g} {self.unit}, more "
                    "than the axis's disagreement limit. Check the line and the table's unit."
                )

    def outliers(self, source: str) -> Iterator[str]:
        for way, errors in (("forward", self.forward), ("backward", self.backward)):
            offs = [abs(errors[i] - self._suggested(errors, i)) for i in range(len(errors))]
            far = max(_FAR_OFF * statistics.median(offs), _NEVER_FAR)
            for line, off in zip(self.lines, offs, strict=True):
                if off > far:
                    yield (
                        f"{source}: line {line}: the {way} entry is {off:.3g} {self.unit} "
                        "off its neighbours. Check it for a typing error."
                    )

    def warnings(self, low: float, high: float) -> Iterator[str]:
        """Tell of entries that look mistyped, and of travel that it does not cover."""
        yield from self.outliers(self.source)
        first, last = self.nominal[0], self.nominal[-1]
        if max(first - low, high - last) > _UNCOVERED * (high - low):
            yield (
                f"{self.source}: covers {first:g} to {last:g} {self.unit} of a travel of {low:g} "
                f"to {high:g}. Beyond that its end values hold."
            )

    def text(self) -> str:
        """Return it in type 0. There is no heading, since LinuxCNC would stop reading there."""
        rows = zip(self.nominal, self.forward, self.backward, strict=True)
        return "".join(f"{x:.6f} {x + ahead:.6f} {x + back:.6f}\n" for x, ahead, back in rows)

    def _suggested(self, errors: tuple[float, ...], row: int) -> float:
        """Of the lines through two of its neighbours, take the one nearest to the entry.

        So the entries beside a wrong one, and those at a bend, are not blamed.
        """
        xs = self.nominal
        start = max(0, min(row - _NEIGHBOURS // 2, len(xs) - _NEIGHBOURS - 1))
        near = [i for i in range(start, min(start + _NEIGHBOURS + 1, len(xs))) if i != row]
        guesses = (
            errors[a] + (errors[b] - errors[a]) * (xs[row] - xs[a]) / (xs[b] - xs[a])
            for a, b in combinations(near, 2)
        )
        return min(guesses, key=lambda guess: abs(guess - errors[row]), default=errors[row])


def read_pitch_table(file: Attachment, unit: str, scale: float = 1.0) -> PitchTable:
    """The type is the one that makes the corrections small, which leaves no doubt."""
    rows = [
        (number, [scale * value for value in _numbers(text, f"{file.path}: line {number}")])
        for number, line in enumerate(file.text.split("\n"), 1)
        if (text := line.partition("#")[0].strip())
    ]
    if not 2 <= len(rows) <= PitchTable.MAX_ROWS:
        raise InputError(f"{file.path}: has {len(rows)} rows. Give 2 to {PitchTable.MAX_ROWS}.")
    for (before, (previous, *_)), (number, (position, *_)) in pairwise(rows):
        if position <= previous:
            problem = "like" if position == previous else f"below the {previous / scale:g} of"
            raise InputError(
                f"{file.path}: line {number} is for {position / scale:g}, {problem} line {before}. "
                "Give each position once, in rising order."
            )
    nominal, ahead, back = zip(*(values for _, values in rows), strict=True)
    measured = [tuple(v - x for x, v in zip(nominal, c, strict=True)) for c in (ahead, back)]
    corrections = [tuple(-value for value in column) for column in (ahead, back)]
    forward, backward = min(measured, corrections, key=lambda e: statistics.fmean(map(abs, e[0])))
    return PitchTable(file.path, unit, tuple(n for n, _ in rows), nominal, forward, backward)


def _numbers(text: str, where: str) -> list[float]:
    cells = text.replace("\u2212", "-").split()
    if bad := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
        raise InputError(
            f'{where} has "{bad[0][:40]}", which is no number. Separate numbers with spaces, use '
            "a point in decimals, and start a comment with #."
        )
    if len(cells) != 3:
        raise InputError(f"{where} has {len(cells)} numbers. Give nominal, forward and backward.")
    if huge := [cell for cell in cells if abs(float(cell)) > _LARGEST]:
        raise InputError(f'{where} has "{huge[0][:40]}", which is too large. Check the line.')
    return [float(cell) for cell in cells]
