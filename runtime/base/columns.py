"""Reading columns of numbers from a CSV file, as spreadsheets and loggers write them."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from runtime.base.errors import InputError, suggest
from runtime.base.files import read_text

MAX_BYTES = 5_000_000
_HEADER_WITHIN = 50
_DELIMITERS = ",;\t| "
_PLAIN = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*")
_SPELLINGS = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u200b": "", "\ufeff": ""}
)
_DIRECTIONS = {
    1.0: "1 +1 + ↑ up pos positive forward fwd",
    -1.0: "-1 - ↓ down neg negative backward reverse rev",
}


@dataclass(frozen=True)
class Columns:
    """The numbers of a CSV file, by the names of its columns."""

    source: str
    rows: list[int]
    """The line of the file that each value came from."""
    values: dict[str, list[float]]


def read_columns(path: Path, forms: Sequence[Sequence[str]]) -> Columns:
    """Read the columns of whichever of `forms` the header has. Other columns are passed over.

    A column whose name ends in `_counts` holds whole numbers, and `direction` holds 1 or -1.
    """
    source = str(path)
    lines = [
        (n, line)
        for n, line in enumerate(read_text(path, MAX_BYTES).split("\n"), 1)
        if line.strip()
    ]
    start, delimiter, header, form = _find_header(lines, forms, source)
    rows: list[int] = []
    cells: dict[str, list[str]] = {name: [] for name in form}
    for number, line in lines[start + 1 :]:
        row = _split(line, delimiter)
        if (
            not any(row)
            or row[0].startswith("# ")
            or (not line[-1].isdigit() and [*map(_key, row)] == header)
        ):
            continue
        if any(row[len(header) :]):
            raise InputError(
                f"{source}: row {number} has {len(row)} values under {len(header)} headings. "
                "If its numbers have decimal commas, separate the columns with semicolons."
            )
        rows.append(number)
        for name in form:
            cells[name].append("".join(row[header.index(name) :][:1]))
    mark = _decimal_mark(
        [cell for name in form if not name.endswith("_counts") for cell in cells[name]]
    )
    values = {
        name: [
            _number(cell, mark, name, source, row) for row, cell in zip(rows, column, strict=True)
        ]
        for name, column in cells.items()
    }
    return Columns(source, rows, values)


def _find_header(
    lines: list[tuple[int, str]], forms: Sequence[Sequence[str]], source: str
) -> tuple[int, str, list[str], Sequence[str]]:
    almost = ""
    for start, (number, line) in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in _DELIMITERS:
            header = [_key(cell) for cell in _split(line[:2000], delimiter)]
            for form in forms:
                missing = [name for name in form if name not in header]
                if twice := [name for name in form if header.count(name) > 1]:
                    raise InputError(f"{source}: row {number} has {twice[0]} twice. Remove one.")
                if not missing:
                    return start, delimiter, header, form
                if len(missing) < len(form) and not almost:
                    almost = f"row {number} has no column {missing[0]}. {_near(missing[0], header)}"
    wanted = " or ".join(",".join(form) for form in forms)
    raise InputError(f"{source}: {almost or f'has no header row. Start it with {wanted}.'}")


def _near(missing: str, header: list[str]) -> str:
    near = [cell for cell in header if suggest(cell, [missing]).startswith("Did")]
    return f"If {near[0]} is that, and in that unit, rename it." if near else "Add it."


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    if not line.isascii():
        cells = [unicodedata.normalize("NFKC", cell).translate(_SPELLINGS) for cell in cells]
    return [cell.strip() for cell in cells]


def _key(heading: str) -> str:
    """`Actual (deg)` and `ACTUAL_DEG` are both `actual_deg`."""
    return "_".join(
        re.findall(r"[a-z0-9]+", heading.lower().replace("°", " deg").replace("μ", "u"))
    )


def _decimal_mark(cells: list[str]) -> str:
    """Go by the first number that can be read only one way, or else by the mark that is used."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    for cell in [cell for cell in marked if not _GROUPED.fullmatch(cell)] + marked:
        return "," if cell.rfind(",") > cell.rfind(".") else "."
    return "."


def _direction(cell: str, source: str, row: int) -> float:
    word = re.sub(r"(?<=1)[.,]0+$", "", cell.lower())
    for way, words in _DIRECTIONS.items():
        if word in words.split():
            return way
    raise InputError(f'{source}: row {row}: direction is "{cell[:40]}". Give 1 or -1.')


def _number(cell: str, mark: str, name: str, source: str, row: int) -> float:
    if name == "direction":
        return _direction(cell, source, row)
    whole = name.endswith("_counts")
    if whole and _GROUPED.fullmatch(cell):
        text = re.sub(r"[.,' ]", "", cell)
    else:
        if whole and not _PLAIN.fullmatch(cell):
            mark = _decimal_mark([cell])
        before, point, after = cell.removesuffix("°").partition(mark)
        # Without decimals, 1,857 beside 0.3 could be either; so that is left to fail.
        if (point or not re.search("[.,]", before)) and _GROUPED.fullmatch(before):
            before = re.sub(r"[.,' ]", "", before)
        plain = "." not in before
        text = f"{before}.{after}" if point else before if plain else ""
    value = float(text) if _PLAIN.fullmatch(text) else math.nan
    if not abs(value) < 1e12 or (whole and value % 1):
        found = f'"{cell[:40]}"' if cell else "empty"
        wanted = "a whole number" if whole else f"a number such as 1{mark}25"
        raise InputError(
            f"{source}: row {row}: {name} is {found}. Give {wanted}, or remove the row."
        )
    return value
