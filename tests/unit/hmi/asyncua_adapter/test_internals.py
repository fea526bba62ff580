"""internals.toml names all that the adapter relies on in asyncua, and asyncua still has it."""

import ast
import functools
import importlib
import inspect
import logging
import pkgutil
import re
import tomllib
from pathlib import Path

import pytest

import hmi
from hmi.asyncua_adapter.logs import SERVER_LEVELS

LISTED = tomllib.loads(Path(__file__).with_name("internals.toml").read_text())
NAMED = {
    owner: {re.sub(r"^async |\(.*", "", entry): entry for entry in entries}
    for owner, entries in LISTED["members"].items()
}
HMI = Path(hmi.__file__).parent
ADAPTER = HMI / "asyncua_adapter"
STAND_INS = {"MonitoredItems": "server.monitored_item_service.MonitoredItemService"}
DOCUMENTED = {
    *("asyncua.ua", "asyncua.Client", "asyncua.Node", "asyncua.Server"),
    *("asyncua.ua.UaError", "asyncua.ua.uaerrors"),
}
DOORS = {"aspace", "bserver", "iserver", "uaclient"}
"""The attributes that lead from the documented classes to the internal ones."""
NAMESAKES = {"clear", "close", "get"}
"""The adapter calls these on dicts, queues and its own objects. asyncua has such names too."""


def find(owner):
    return pkgutil.resolve_name(f"asyncua.{owner}")


@functools.cache
def members_of(owner):
    """Include the attributes that only an instance has."""
    found = find(owner)
    names = set(dir(found)) - set(dir(object)) | {"__init__"}
    for base in getattr(found, "__mro__", ()):
        if base.__module__.startswith("asyncua"):
            names |= {*vars(base).get("__annotations__", ())}
            names |= set(re.findall(r"self\.(\w+)(?::[^=\n]+)? = ", source_of(base)))
    return names


def source_of(sort):
    """`inspect.getsource` would parse the whole module for each class."""
    text = Path(inspect.getfile(sort)).read_text()
    return re.search(rf"^class {sort.__name__}\b.*?(?=^class |^def |\Z)", text, re.M | re.S)[0]


def as_it_is(owner, name):
    """Return the member as internals.toml would have it, or None if it is gone."""
    if name not in members_of(owner):
        return None
    if not inspect.isfunction(member := getattr(find(owner), name, None)):
        return name
    parameters = ", ".join(p for p in inspect.signature(member).parameters if p != "self")
    return f"{'async ' * inspect.iscoroutinefunction(member)}{name}({parameters})"


def imports_in(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (start + alias.name for alias in node.names)
            yield from (name for name in names if name.startswith("asyncua."))


def attributes_in(tree):
    """Yield the text of each attribute's object, and the attribute's name."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            yield ast.unparse(node.value), node.attr


def is_private(name):
    """A named tuple's `_replace` is public."""
    return name.startswith("_") and not name.endswith("__") and name != "_replace"


def unnamed_in(source):
    """Return the internals that the source uses, and internals.toml does not name.

    What a subclass inherits or overrides is judged by its base. Any other attribute is judged by
    its name alone, since many of the objects have no static type.
    """
    tree, by_class = ast.parse(source), {owner.rpartition(".")[2]: owner for owner in NAMED}
    found = {
        n
        for n in imports_in(tree)
        if n not in DOCUMENTED and n.removeprefix("asyncua.") not in NAMED
    }
    for node in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        bases = [by_class.get(ast.unparse(base)) for base in node.bases]
        for owner in filter(None, [*bases, STAND_INS.get(node.name)]):
            used = {getattr(statement, "name", None) for statement in node.body}
            if owner in bases:
                used |= {name for on, name in attributes_in(node) if on in ("self", "super()")}
            else:
                used.discard("__init__")
            found |= {f"{owner}.{name}" for name in used & members_of(owner) - {*NAMED[owner]}}
    existing = set().union(*map(members_of, NAMED))
    named = set().union(*NAMED.values())
    for on, name in attributes_in(tree):
        own = on in ("self", "super()", "ua") or on.startswith("ua.") or name in NAMESAKES
        if not own and name not in named and (name in existing or is_private(name)):
            found.add(f"{on}.{name}")
    return found


@pytest.mark.parametrize("owner", NAMED)
def test_asyncua_still_has_each_internal_in_the_form_that_the_adapter_expects(owner):
    assert {name: as_it_is(owner, name) for name in NAMED[owner]} == NAMED[owner]


def test_asyncua_still_has_the_loggers_that_the_adapter_turns_down():
    assert list(SERVER_LEVELS) == LISTED["loggers"]
    modules = (
        importlib.import_module(f"asyncua.{m}") for m in ("common.connection", "server.uaprocessor")
    )
    loggers = [v for m in modules for v in vars(m).values() if isinstance(v, logging.Logger)]
    assert {"asyncua", *(logger.name for logger in loggers)} >= set(LISTED["loggers"])


def test_the_adapter_uses_no_internal_that_is_not_named():
    unnamed = {path.name: unnamed_in(path.read_text()) for path in ADAPTER.glob("*.py")}
    assert {file: names for file, names in unnamed.items() if names} == {}


def test_nothing_is_named_that_the_adapter_does_not_use():
    words = set(re.findall(r"\w+", "".join(path.read_text() for path in ADAPTER.glob("*.py"))))
    named = {name for names in NAMED.values() for name in names if not name.endswith("__")}
    assert named - words == set()


@pytest.mark.parametrize(
    ("source", "unnamed"),
    [
        ("from asyncua.server.history import HistoryManager", "history.HistoryManager"),
        ("class Mine(InternalSession):\n def touch(self): ...", "InternalSession.touch"),
        ("class Mine(InternalSession):\n def f(self): self.nonce", "InternalSession.nonce"),
        (
            "class MonitoredItems:\n def trigger_event(self): ...",
            "MonitoredItemService.trigger_event",
        ),
        ("server.iserver.history_manager", "iserver.history_manager"),
        ("anything._hidden", "anything._hidden"),
    ],
)
def test_a_further_internal_would_be_noticed(source, unnamed):
    (found,) = unnamed_in(source)
    assert found.endswith(unnamed)


def test_the_rest_of_hmi_uses_only_the_documented_api():
    found = []
    for path in (path for path in HMI.rglob("*.py") if path.parent != ADAPTER):
        tree = ast.parse(text := path.read_text())
        names = [n for n in imports_in(tree) if n not in DOCUMENTED and ".uaerrors." not in n]
        names += re.findall(r"getLogger\(\"asyncua.*?\)", text)
        for on, name in attributes_in(tree):
            if name in DOORS or (is_private(name) and on not in ("self", "cls", "super()")):
                names.append(f"{on}.{name}")
        found += [f"{path.relative_to(HMI)}: {name}" for name in names]
    assert found == []
