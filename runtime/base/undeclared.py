"""The state of a class that declares none, which a kind of one's own is free to leave out.

All attributes of such a class are recorded, by name. That is slower, and no type is checked.
"""

import dataclasses
import enum
import sys
from collections import deque
from typing import Any

import msgspec
import numpy as np

from runtime.base.settings import Settings
from runtime.base.state import Stateful

_KEEP = {"keep": None}


def names_in(part: Stateful) -> list[str]:
    if None not in (layout := part.__state__).versions:
        return []
    known = {*layout.values, *layout.parts, *part.derived}
    return [name for name in vars(part) if name not in known]


def export(part: Stateful) -> dict[str, Any]:
    return {name: _export(getattr(part, name)) for name in names_in(part)}


def restore(part: Stateful, exported: dict[str, Any]) -> None:
    if exported.keys() != set(names_in(part)):
        raise ValueError("other attributes")
    for name, item in exported.items():
        setattr(part, name, _restore(item, getattr(part, name)))


def _export(value: Any, *, in_constant: bool = False) -> Any:
    """Tag each value with its form, since no declared type will tell that."""
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, dict):
        return {"dict": [[k, _export(v, in_constant=in_constant)] for k, v in value.items()]}
    if type(value) in (list, tuple, deque):
        return {type(value).__name__: [_export(v, in_constant=in_constant) for v in value]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if (names := _fields_of(type(value))) is not None:
        fields = {name: _export(getattr(value, name), in_constant=True) for name in names}
        return {"fields": [type(value).__module__, type(value).__name__, fields]}
    if in_constant or callable(value) or isinstance(value, Stateful | Settings):
        return _KEEP
    raise TypeError(f"a {type(value).__name__} cannot be part of the cycle's state")


def _fields_of(sort: type) -> list[str] | None:
    if issubclass(sort, msgspec.Struct):
        return list(sort.__struct_fields__)
    return [f.name for f in dataclasses.fields(sort)] if dataclasses.is_dataclass(sort) else None


def _restore(exported: Any, present: Any) -> Any:
    if not isinstance(exported, dict):
        return type(present)(exported) if isinstance(present, enum.Enum) else exported
    ((form, content),) = exported.items()
    if form == "keep":
        return present
    if form == "array":
        return np.array(content)
    if form == "dict":
        return {key: _restore(item, (present or {}).get(key)) for key, item in content}
    if form == "fields":
        module, name, fields = content
        return _with_fields(module, name, fields, present)
    before = dict(enumerate(present or ()))
    items = [_restore(item, before.get(index)) for index, item in enumerate(content)]
    if form == "deque":
        return deque(items, present.maxlen)
    return tuple(items) if form == "tuple" else items


def _with_fields(module: str, name: str, fields: dict[str, Any], present: Any) -> Any:
    """A recording may come from anywhere, so nothing is imported, and only data is made."""
    sort = type(present) if type(present).__name__ == name else vars(sys.modules[module])[name]
    if not isinstance(sort, type) or _fields_of(sort) != list(fields):
        raise ValueError("other fields")
    values = {key: _restore(item, getattr(present, key, None)) for key, item in fields.items()}
    if issubclass(sort, msgspec.Struct):
        return sort(**values)
    made: Any = object.__new__(sort)
    for key, value in values.items():
        object.__setattr__(made, key, value)
    return made
