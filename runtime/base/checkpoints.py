"""Copying the cycle's declared state, and putting a copy back."""

import enum
from collections import deque
from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any, get_args

import msgspec
import numpy as np

from runtime.base import undeclared
from runtime.base.state import Stateful


class StateChanged(Exception):
    """A copy was made by control code that declared another state. The message says where."""


class Checkpoints:
    """Makes copies in MessagePack, quickly enough for the cycle.

    A copy has two lists with an item for each part: its class's name and versions, and its values.
    """

    def __init__(self, root: Stateful) -> None:
        parts = parts_of(root)
        self._encoder = msgspec.msgpack.Encoder(enc_hook=_plain)
        heads = [(type(part).__name__, part.__state__.versions) for part in parts]
        self._heads = msgspec.Raw(self._encoder.encode(heads))
        self._readers = [(_reader_for(part), part) for part in parts]

    def take(self) -> bytes:
        return self._encoder.encode((self._heads, [read(part) for read, part in self._readers]))


def export_state(root: Stateful) -> Any:
    """Return a copy as plain data."""
    return msgspec.msgpack.decode(Checkpoints(root).take())


def restore_state(root: Stateful, copy: Any) -> None:
    """Put such a copy into `root`, which was built from the same plant."""
    parts, (heads, rows) = parts_of(root), copy
    for part, (name, versions), row in zip(parts, heads, rows, strict=False):
        try:
            if tuple(versions) != part.__state__.versions:
                raise ValueError("another version")
            _put(part, row)
        except (ValueError, TypeError, LookupError, msgspec.ValidationError):
            raise StateChanged(f"{name} has another state now") from None
    if len(parts) != len(rows):
        raise StateChanged(f"the state has {len(parts)} parts now, not {len(rows)}")
    for part in reversed(parts):  # an owner comes after its parts
        part.rebuild()


def parts_of(root: Stateful) -> list[Stateful]:
    """Return `root` and all its parts, each once, and each before those that it owns."""
    found: dict[int, Stateful] = {}

    def visit(part: Stateful) -> None:
        found[id(part)] = part
        for name in (*part.__state__.parts, *undeclared.names_in(part)):
            for owned in _parts_in(getattr(part, name)):
                if id(owned) not in found:
                    visit(owned)

    visit(root)
    return list(found.values())


def _parts_in(value: Any) -> Iterator[Stateful]:
    if isinstance(value, Stateful):
        yield value
    elif isinstance(value, dict | list | tuple | deque):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _parts_in(item)


def _reader_for(part: Stateful) -> Callable[[Any], tuple[Any, ...]]:
    names = tuple(part.__state__.values)
    if None in part.__state__.versions:
        return lambda own: (*(getattr(own, name) for name in names), undeclared.export(own))
    if len(names) < 2:  # attrgetter would give no tuple
        return lambda own: tuple(getattr(own, name) for name in names)
    return attrgetter(*names)


def _plain(value: Any) -> Any:
    if isinstance(value, deque):
        return list(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"a {type(value).__name__} cannot be part of the cycle's state")


def _put(part: Stateful, row: list[Any]) -> None:
    if None in part.__state__.versions:
        *row, rest = row
        undeclared.restore(part, rest)
    for (name, hint), value in zip(part.__state__.values.items(), row, strict=True):
        setattr(part, name, _typed(value, hint, getattr(part, name)))


def _typed(value: Any, hint: Any, present: Any) -> Any:
    if isinstance(present, np.ndarray):
        return np.array(value, present.dtype)
    if isinstance(present, deque):
        return deque((_typed(item, get_args(hint)[0], None) for item in value), present.maxlen)
    if isinstance(present, enum.Enum) and value is not None:  # a chart's type is a variable
        return type(present)(value)
    return msgspec.convert(value, hint, str_keys=True)
