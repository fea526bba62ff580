"""What control cannot prevent. The list is the table in the safety concept, and nothing else."""

import functools
import re
from fnmatch import fnmatchcase
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs/explanation/safety.md"
WRECKING = ("end_stop", "pallet_hit", "pallet_dropped", "crushing")


@functools.cache
def rows():
    """Return the examples, the causes and the consequences of each."""
    table = (
        PAGE.read_text().partition("| Example | Trouble | Can lead to |")[2].partition("\n\n")[0]
    )
    cells = (line.split("|")[1:4] for line in table.splitlines()[2:])
    return [[re.findall(r"`([^`]+)`", cell) for cell in row] for row in cells]


def cause_of(example, finding, troubles):
    for examples, causes, consequences in rows():
        if finding in consequences and any(fnmatchcase(example, name) for name in examples):
            for cause in causes:
                if any(fnmatchcase(trouble, cause) for trouble in troubles):
                    return cause
    return None
