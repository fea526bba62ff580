"""Declaring what the cycle remembers from one cycle to the next."""

import inspect
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, get_args, get_origin

import msgspec


class Record(msgspec.Struct, frozen=True, tag=True):
    """A value that may be part of the state or cross the link. Its class name is its tag."""


class Layout(NamedTuple):
    """What a class and its bases have declared, in their order."""

    versions: tuple[int | None, ...]
    """None stands for a class that declares nothing."""
    values: dict[str, Any]
    """Their types by name."""
    parts: tuple[str, ...]
    initial: dict[str, Any]


class Stateful:
    """A part of the cycle. Its class declares its state, as a dataclass declares its fields.

        class Counter(Stateful, version=1):
            count: int = 0
            samples: list[float]
            mean: Average

    Declare each value that changes, and each part that this one owns. A list, a dict or a part is
    made in `__init__`, and parts are never replaced. All other attributes must stay as they are.

    A recording holds the values in their order and without their names. So a name may change
    freely. Raise `version` when the order or the meaning of the values changes.
    """

    __state__: ClassVar[Layout] = Layout((), {}, (), {})
    derived: ClassVar[tuple[str, ...]] = ()
    """Attributes that change, but are not declared, because `rebuild` can make them again."""

    def __init_subclass__(cls, version: int | None = None) -> None:
        super().__init_subclass__()
        base = cls.__state__
        values, parts, initial = dict(base.values), list(base.parts), dict(base.initial)
        declared = inspect.get_annotations(cls, eval_str=True) if version else {}
        for name, hint in declared.items():
            if ClassVar in (hint, get_origin(hint)):
                continue
            if _holds_parts(hint):
                parts.append(name)
            else:
                values[name] = hint
            if name in vars(cls):
                initial[name] = vars(cls)[name]
                delattr(cls, name)  # Python reads an attribute more slowly if the class has it too
                if isinstance(initial[name], list | dict | set | Stateful):
                    raise TypeError(f"{cls.__name__}.{name} would be shared. Make it in __init__.")
        cls.__state__ = Layout((*base.versions, version), values, tuple(parts), initial)

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        made = super().__new__(cls)
        for name, value in cls.__state__.initial.items():
            setattr(made, name, value)
        return made

    def rebuild(self) -> None:
        """Bring the derived attributes in line with the restored ones."""


def _holds_parts(hint: Any) -> bool:
    sort = hint.__bound__ if isinstance(hint, TypeVar) else get_origin(hint) or hint
    is_part = isinstance(sort, type) and issubclass(sort, Stateful)
    return is_part or any(map(_holds_parts, get_args(hint)))
