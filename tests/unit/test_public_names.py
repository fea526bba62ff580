"""The built-in kinds use only what a third party's kind may use."""

import ast
import dataclasses
import importlib
import inspect

import pytest

from runtime import Record, Settings
from tests.support.paths import ROOT
from tools.manual.public_names import AXIS_PARTS, MEMBERS, PACKAGES
from tools.manual.python_names import rows_of

KINDS = [path.parent for path in (ROOT / "machines").glob("*/declaration.py")]
KINDS += [ROOT / "tests/own_kind/mekik_turntable"]


def nodes_in(folder):
    return [node for path in folder.glob("*.py") for node in ast.walk(ast.parse(path.read_text()))]


def private_imports(nodes, own):
    return [
        f"{node.module}.{alias.name}"
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("runtime", "hmi", "mach"))
        for alias in node.names
        if not node.module.startswith(f"machines.{own}")
        and f"{node.module}.{alias.name}" not in PACKAGES
        and not (node.module in PACKAGES and alias.name in names_of(node.module))
    ]


def names_of(package):
    return importlib.import_module(package).__all__


def defined_in(nodes):
    stored = (node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store))
    names = {getattr(node, "attr", None) or getattr(node, "id", None) for node in stored}
    return names | {node.name for node in nodes if isinstance(node, ast.FunctionDef)}


@pytest.fixture(scope="module")
def private_members():
    """By name alone: those that a public class has, and that none has made public."""
    items = (getattr(importlib.import_module(p), n) for p in PACKAGES for n in names_of(p))
    classes = {c for item in (*items, *AXIS_PARTS) if isinstance(item, type) for c in item.__mro__}
    members, public = set(), set(" ".join(MEMBERS.values()).split())
    for cls in (cls for cls in classes if cls.__module__.startswith(("runtime", "machines"))):
        module = ast.parse(inspect.getsource(inspect.getmodule(cls))).body
        (nodes,) = ([*ast.walk(n)] for n in module if getattr(n, "name", "") == cls.__name__)
        members |= {name for name in vars(cls) if not name.startswith("__")}
        members |= defined_in([node for node in nodes if isinstance(node, ast.Attribute)])
        members |= set(vars(cls).get("__annotations__", ()))
        if dataclasses.is_dataclass(cls) or issubclass(cls, Settings | Record):
            public |= set(vars(cls).get("__annotations__", ()))
        public |= set(getattr(cls, "__members__", ()))
    return members - public - set(dir(dict))


def used(nodes, members):
    return {node.attr for node in nodes if isinstance(node, ast.Attribute)} & members


@pytest.mark.parametrize("folder", KINDS, ids=lambda folder: folder.name)
def test_a_kind_uses_no_private_name_or_member(folder, private_members):
    nodes = nodes_in(folder)
    assert private_imports(nodes, folder.name) == []
    assert used(nodes, private_members - defined_in(nodes)) == set()


def test_the_use_of_one_is_found(private_members):
    text = "from runtime.motion.axis import Axis\nfrom runtime import walk\naxis.settling.begin()"
    nodes = list(ast.walk(ast.parse(text)))
    assert private_imports(nodes, "x") == ["runtime.motion.axis.Axis", "runtime.walk"]
    assert used(nodes, private_members) == {"settling"}


@pytest.mark.parametrize("package", PACKAGES)
def test_each_public_name_is_explained(package):
    assert [name for name, text in rows_of(package) if not text] == []
