"""Every name that release e580d03 made public is still there, and means the same."""

import dis
import functools
import hashlib
import importlib
import inspect
import math
import re

import pytest

from tests.support.paths import DATA
from tools import release_names

RELEASE = DATA / "e580d03"
EXAMPLES = (
    "worm_axis",
    "shuttle",
    "shuttle_crank",
    "screw_platform",
    "scissor_lift",
    "machining_centre",
)
RANGE = re.compile(r"(.*key \S+) from (\S+) to (\S+)")
OVERRIDDEN = re.compile(r"(Mechanism|Twin)\.")


def recorded(listing):
    return set((RELEASE / f"names/{listing}.txt").read_text().splitlines())


def test_what_was_recorded_of_the_release_is_never_changed():
    """A search and replace over the repository would otherwise mend the evidence too."""
    digest = hashlib.sha256()
    for path in sorted(RELEASE.rglob("*")):
        if path.is_file() and path.suffix not in (".md", ".pyc"):
            digest.update(path.read_bytes())
    assert digest.hexdigest()[:16] == "57e33e0d4fbbc3a9"


@pytest.mark.parametrize("listing", ["commands", "scenario_keys", "routes"])
def test_no_flag_scenario_key_or_route_is_gone(listing):
    assert recorded(listing) - set(getattr(release_names, listing)()) == set()


def test_a_scenario_needs_no_key_that_it_did_not():
    needed = {line for line in release_names.scenario_keys() if line.endswith("is required")}
    assert needed - recorded("scenario_keys") == set()


@pytest.mark.parametrize("example", EXAMPLES)
def test_an_example_has_its_keys_commands_alarms_tags_and_metrics(example):
    today = set(release_names.example(RELEASE / f"plants/{example}.toml"))
    ranges = {found[1]: found for line in today if (found := RANGE.fullmatch(line))}

    def is_widened(line):
        if not (old := RANGE.fullmatch(line)) or not (new := ranges.get(old[1])):
            return False
        return float(new[2]) <= float(old[2]) and float(new[3]) >= float(old[3])

    assert [line for line in sorted(recorded(example) - today) if not is_widened(line)] == []


def test_every_python_name_is_there_and_takes_the_calls_that_it_took():
    assert [f"{line}: {why}" for line in sorted(recorded("python")) if (why := fault(line))] == []


def fault(line):
    package, name, parameters = re.fullmatch(r"(.+):([\w.]+)(\(.*\))?", line).groups()
    *path, last = name.split(".")
    owner = functools.reduce(getattr, path, importlib.import_module(package))
    item = getattr(owner, last, None)
    if item is None and not (path and has_attribute(owner, last)):
        return "it is gone"
    if parameters is None:
        return "it has become a method" if inspect.isfunction(item) else None
    today = inspect.signature(item)
    today = today.replace(parameters=[p for p in today.parameters.values() if p.name != "self"])
    return misfit(parameters, today, overridden=OVERRIDDEN.match(name))


def has_attribute(cls, name):
    """Whether the class has it, declares it or sets it in `__init__`."""
    for own in cls.__mro__:
        start = vars(own).get("__init__")
        steps = dis.get_instructions(start) if inspect.isfunction(start) else ()
        stored = {step.argval for step in steps if step.opname == "STORE_ATTR"}
        if name in {*vars(own), *inspect.get_annotations(own), *stored}:
            return True
    return False


def misfit(parameters, today, *, overridden):
    """Try the calls with all in order, with all by name, and with as few as there could be."""
    old = inspect.signature(eval(f"lambda {parameters[1:-1]}: None", {"inf": math.inf}))
    names = old.parameters
    in_order = [name for name, p in names.items() if p.kind is not p.KEYWORD_ONLY]
    by_name = names.keys() - in_order
    defaults = {name: p.default for name, p in names.items() if p.default is not p.empty}
    try:
        bound = today.bind(*in_order, **{name: name for name in by_name}).arguments
        today.bind(**dict.fromkeys(names))
        today.bind(**{name: None for name in names if name not in defaults})
    except TypeError as error:
        return str(error)
    if any(name != meant for name, meant in bound.items()):
        return f"its order is now {today}"
    if overridden and len(today.parameters) > len(names):
        return "a kind's own method would not take the new parameter"
    changed = [n for n, d in defaults.items() if d not in (..., today.parameters[n].default)]
    return changed and f"the default of {changed} has changed"
