"""What control cannot prevent. The list is excuses.toml, and nothing else."""

import functools
import tomllib
from fnmatch import fnmatchcase
from pathlib import Path

WRECKING = ("end_stop", "pallet_hit", "pallet_dropped", "crushing")


@functools.cache
def load():
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text())["excuse"]


def rows():
    """Return the examples, the causes and the consequences of each."""
    return [[excuse["examples"], excuse["troubles"], excuse["findings"]] for excuse in load()]


def cause_of(example, finding, troubles):
    for examples, causes, consequences in rows():
        if finding in consequences and any(fnmatchcase(example, name) for name in examples):
            for cause in causes:
                if any(fnmatchcase(trouble, cause) for trouble in troubles):
                    return cause
    return None
