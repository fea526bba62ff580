"""A scenario step's `expect`: what it may say, and whether it holds."""

import math
from collections.abc import Collection
from typing import Any, get_args

from runtime.base.errors import InputError, suggest
from runtime.base.settings import show
from runtime.machine.messages import Result


def is_number(value: object) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return type(value) is int and abs(value) < 1 << 63


def check(key: str, wanted: Any, keys: list[str], alarms: Collection[str], where: str) -> None:
    """Raise `InputError` for an expectation that could never be judged."""
    if key == "result":
        _check_names([wanted], get_args(Result), f"{where}.result")
    elif key == "alarms":
        if not isinstance(wanted, list):
            raise InputError(f"{where}.alarms is {show(wanted)}. Give a list of alarms.")
        _check_names(wanted, alarms, f"{where}.alarms")
    elif key not in keys:
        raise InputError(f"{where}.{key} is no signal. {suggest(key, [*keys, 'result', 'alarms'])}")
    elif not (isinstance(wanted, str | bool) or is_number(wanted) or _is_range(wanted)):
        raise InputError(f"{where}.{key} is {show(wanted)}. Give a value, or a range [low, high].")


def unmet(key: str, wanted: Any, found: Any) -> str | None:
    """Say how `found` falls short of `wanted`, if it does."""
    if key == "alarms":
        holds, goal = set(found) == set(wanted), str(wanted)
    elif isinstance(wanted, list):
        holds = is_number(found) and wanted[0] <= found <= wanted[1]
        goal = f"{wanted[0]} to {wanted[1]}"
    else:
        holds, goal = found == wanted, show(wanted)
    return None if holds else f"{key} is {'unknown' if found is None else show(found)}, not {goal}"


def _is_range(wanted: Any) -> bool:
    if not isinstance(wanted, list) or len(wanted) != 2:
        return False
    return all(type(end) in (int, float) for end in wanted) and bool(wanted[0] <= wanted[1])


def _check_names(names: list[Any], known: Collection[str], where: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(
                f"{where} has {show(name)}, which is unknown. {suggest(str(name), known)}"
            )
