"""Finding state that is not declared, by the very reflection that mekik does without."""

import ast
import enum
import inspect
from collections import deque

import msgspec
import numpy as np

from runtime.base.checkpoints import export_state, restore_state
from runtime.base.settings import Settings


def lost_in_a_copy(worked, fresh):
    """Restore one's state into the other, and name each attribute that then differs."""
    restore_state(fresh, export_state(worked))
    return list(_differences(worked, fresh, type(worked).__name__, set()))


def changed_but_not_declared(cls):
    """Name the attributes that its methods set after `__init__`, even on a path never taken."""
    module = ast.parse(inspect.getsource(inspect.getmodule(cls))).body
    (methods,) = (node.body for node in module if getattr(node, "name", "") == cls.__name__)
    changed = {
        target.attr
        for method in methods
        if isinstance(method, ast.FunctionDef) and method.name != "__init__"
        for node in ast.walk(method)
        if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del)
        and isinstance(
            target := node.value if isinstance(node, ast.Subscript) else node, ast.Attribute
        )
        and ast.unparse(target.value) == "self"
    }
    return sorted(changed - {*cls.__state__.values, *cls.__state__.parts, *cls.derived})


def _differences(one, other, path, seen):
    if one is other or id(one) in seen or callable(one) or isinstance(one, Settings):
        return
    if (insides := _insides(one)) is None:
        is_data = isinstance(one, int | float | str | enum.Enum | None) or other is None
        if one != other and is_data:  # the rest are a library's objects, which `rebuild` makes
            yield path
        return
    seen.add(id(one) if hasattr(one, "__dict__") else None)
    if insides.keys() != (others := _insides(other) or {}).keys():
        yield path
        return
    for key, item in insides.items():
        yield from _differences(item, others[key], f"{path}.{key}", seen)


def _insides(value):
    if isinstance(value, dict):
        return value
    if isinstance(value, np.ndarray):
        return dict(enumerate(value.ravel().tolist()))
    if isinstance(value, list | tuple | deque):
        return dict(enumerate(value))
    if isinstance(value, set):
        return dict.fromkeys(value)
    if isinstance(value, msgspec.Struct):
        return msgspec.structs.asdict(value)
    is_ours = type(value).__module__.startswith(("runtime.", "machines.", "test"))
    if is_ours and hasattr(value, "__dict__") and not isinstance(value, enum.Enum):
        cached = [name for name in vars(value) if hasattr(type(value), name)]
        return {name: item for name, item in vars(value).items() if name not in cached}
    return None
