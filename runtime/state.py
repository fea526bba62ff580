"""Exporting the cycle's state as plain data, and restoring it.

Every attribute of a `Stateful` object is state, unless its type cannot change. So a new
attribute is covered without further work, and one that cannot be exported is an error.
"""

import dataclasses
import struct
from collections import deque
from typing import Any, ClassVar

import msgspec
import numpy as np

from runtime.settings import Settings


class Record(msgspec.Struct, frozen=True, tag=True):
    """A value that may be part of the state or cross the link. Its class name is its tag."""


class Stateful:
    """A part of the cycle. It exists from the start, and only its attributes change."""

    derived: ClassVar[tuple[str, ...]] = ()
    """Attributes that are left out of the export, because `rebuild` can make them again."""

    def rebuild(self) -> None:
        """Bring the derived attributes in line with the restored ones."""


_KEEP = {"keep": None}


def export_state(root: Stateful) -> Any:
    """Return the state of `root` and all its parts, in types that JSON can hold."""
    return _export(root, set())


def restore_state(root: Stateful, state: Any) -> None:
    """Put an exported state into `root`, which was built from the same plant."""
    _restore(state, root)


def _export(value: Any, seen: set[int]) -> Any:
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Stateful):
        if id(value) in seen:
            return _KEEP
        seen.add(id(value))
        names = [name for name in vars(value) if name not in value.derived]
        return {"part": {name: _export(getattr(value, name), seen) for name in names}}
    if isinstance(value, Record):
        fields = [_export(field, seen) for field in msgspec.structs.astuple(value)]
        return {"record": [type(value).__name__, fields]}
    if isinstance(value, dict):
        return {"dict": [[key, _export(item, seen)] for key, item in value.items()]}
    if type(value) in (list, tuple, deque):
        return {type(value).__name__: [_export(item, seen) for item in value]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if _is_constant(value):
        return _KEEP
    raise TypeError(f"A {type(value).__name__} cannot be part of the cycle's state.")


def _is_constant(value: Any) -> bool:
    if dataclasses.is_dataclass(value):
        return bool(vars(type(value))["__dataclass_params__"].frozen)
    return callable(value) or isinstance(value, Settings | struct.Struct)


def _restore(state: Any, present: Any) -> Any:
    if not isinstance(state, dict):
        return state
    ((form, content),) = state.items()
    if form == "keep":
        return present
    if form == "part":
        for name, item in content.items():
            setattr(present, name, _restore(item, getattr(present, name)))
        present.rebuild()
        return present
    if form == "record":
        name, fields = content
        record = next(cls for cls in Record.__subclasses__() if cls.__name__ == name)
        return record(*(_restore(field, None) for field in fields))
    if form == "array":
        return np.array(content)
    if form == "dict":
        return {key: _restore(item, (present or {}).get(key)) for key, item in content}
    before = dict(enumerate(present or ()))
    items = [_restore(item, before.get(index)) for index, item in enumerate(content)]
    if form == "deque":
        return deque(items, present.maxlen)
    return tuple(items) if form == "tuple" else items
