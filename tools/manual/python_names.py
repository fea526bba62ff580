"""The reference page for the public Python names."""

import ast
import dataclasses
import enum
import functools
import importlib
import inspect
import itertools
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import msgspec

from tools.manual.markdown import page, table
from tools.manual.public_names import AXIS_PARTS, MEMBERS, PACKAGES


def reference() -> str:
    parts = []
    for name in PACKAGES:
        parts.append(f"## `{name}`\n\n{table(['Name', 'Text'], rows_of(name))}")
    rows = (row for part in AXIS_PARTS for row in _class_rows(part))
    return page(
        "Python names",
        "These names are for [adding a kind](../tutorials/adding-a-kind.md), and they are all that "
        "is public. mekik's own kinds use no others. Import each name from the package that heads "
        "its table. The keys of the settings classes are those of [the plant file](plant-file.md). "
        "The devices, their settings, `Pin`, `digital` and `analogue` can also be imported from "
        "`runtime.fieldbus`.",
        *parts,
        "## The parts of an axis",
        "A kind reaches these parts through an `Axis`, as in `axis.feedback.position`.",
        table(["Name", "Text"], rows),
    )


def rows_of(package_name: str) -> Iterator[tuple[str, str]]:
    package = importlib.import_module(package_name)
    for name in package.__all__:
        item = getattr(package, name)
        if inspect.isfunction(item):
            yield name + _call(item), _summary(item)
        elif isinstance(item, type):
            yield from _class_rows(item)
        else:
            yield name, _texts_in(_home_of(package, name))[""].get(name, "")


def _class_rows(cls: type) -> Iterator[tuple[str, str]]:
    name, members = cls.__name__, MEMBERS.get(cls.__name__, "").split()
    texts = {
        attribute: text
        for own in reversed(cls.__mro__)
        if own.__module__.startswith(("runtime.", "machines."))
        for attribute, text in _texts_in(sys.modules[own.__module__])[own.__name__].items()
    }
    if issubclass(cls, enum.Enum):
        yield name, f"{_summary(cls)} {', '.join(cls.__members__)}."
    elif dataclasses.is_dataclass(cls) or issubclass(cls, msgspec.Struct):
        yield name + _call(cls), _summary(cls)
        members += [field for field in texts if field not in members]
    else:
        yield name + (_call(cls.__init__, "self") if "__init__" in members else ""), _summary(cls)
    for member in (member for member in members if member != "__init__"):
        found = getattr(cls, member, None)
        if inspect.isfunction(found) or inspect.ismethod(found):
            yield f"{name}.{member}{_call(found, 'self')}", _summary(found)
        else:
            text = _summary(found) if isinstance(found, property) else texts.get(member, "")
            yield f"{name}.{member}", text


def _home_of(package: ModuleType, name: str) -> ModuleType:
    imports = (
        n for n in ast.parse(inspect.getsource(package)).body if isinstance(n, ast.ImportFrom)
    )
    return next(sys.modules[n.module or ""] for n in imports if name in (a.name for a in n.names))


@functools.cache
def _texts_in(module: ModuleType) -> dict[str, dict[str, str]]:
    """Return the strings that stand under assignments, which Python drops, by class or ""."""
    tree = ast.parse(inspect.getsource(module))
    blocks = {"": [tree.body]}
    for cls in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        blocks[cls.name] = [cls.body, *(f.body for f in cls.body if isinstance(f, ast.FunctionDef))]
    texts: dict[str, dict[str, str]] = {owner: {} for owner in blocks}
    for owner, bodies in blocks.items():
        for pair in (pair for body in bodies for pair in itertools.pairwise(body)):
            match pair:
                case (
                    ast.Assign(targets=[target]) | ast.AnnAssign(target=target),
                    ast.Expr(value=ast.Constant(value=str(text))),
                ):
                    texts[owner][ast.unparse(target).removeprefix("self.")] = " ".join(text.split())
    return texts


def _call(function: Any, *without: str) -> str:
    parameters = inspect.signature(function).parameters.values()
    names = (
        p.name + "=…" * (p.default is not p.empty) for p in parameters if p.name not in without
    )
    return f"({', '.join(names)})"


def _summary(item: Any) -> str:
    return " ".join((item.__doc__ or "").partition("\n\n")[0].split())
