"""Exporting the cycle's state as plain data, and restoring it.

Every attribute of a `Stateful` object is state, unless its type cannot change. So a new
attribute is covered without further work, and one that cannot be exported is an error.
"""

import dataclasses
import pickle
import struct
from collections import deque
from collections.abc import Iterator
from operator import attrgetter
from typing import Any, ClassVar

import msgspec
import numpy as np

from runtime.base.settings import Settings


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


class Checkpoints:
    """Copies the state many times faster than `export_state`, so that the cycle can afford it.

    A copy is a pickle. It is for another process of the same run, and never for a file.
    """

    def __init__(self, root: Stateful, pattern: Stateful) -> None:
        """`pattern` is a new one of the same build, which is searched in place of `root`.

        An object whose `vars` have been asked for is slower from then on: the cycle by 45 %.
        """
        self._parts = [
            (part, names, attrgetter(*names))
            for part, names in _changing(root, pattern, set())
            if names
        ]

    def take(self) -> bytes:
        return pickle.dumps([read(part) for part, _, read in self._parts])

    def put(self, copy: bytes) -> None:
        """Set all but the derived attributes, which is enough for `export_state`."""
        for (part, names, _), values in zip(self._parts, pickle.loads(copy), strict=True):
            vars(part).update(zip(names, values if len(names) > 1 else [values], strict=True))


def _changing(value: Any, pattern: Any, seen: set[int]) -> Iterator[tuple[Stateful, list[str]]]:
    """Yield each part, with those of its attributes that hold neither a part nor a constant."""
    pairs = zip(_items_of(value), _items_of(pattern), strict=False)
    if isinstance(pattern, Stateful) and id(pattern) not in seen:
        seen.add(id(pattern))
        held = {name: item for name, item in vars(pattern).items() if name not in pattern.derived}
        yield value, [name for name, item in held.items() if not _is_fixed(item)]
        pairs = zip((getattr(value, name) for name in held), held.values(), strict=True)
    for item, its_pattern in pairs:
        yield from _changing(item, its_pattern, seen)


def _is_fixed(value: Any) -> bool:
    return (
        isinstance(value, Stateful) or _is_constant(value) or any(map(_is_fixed, _items_of(value)))
    )


def _items_of(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    return list(value) if isinstance(value, list | tuple | deque) else []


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
