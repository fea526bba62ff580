"""What the property tests share: their two lengths, and ways to spoil a good file."""

import contextlib
import copy
import datetime
import io
import json
import math
import re
import resource
import signal

import pytest
import typer
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hmi.cli import check
from runtime.base.errors import InputError
from tests.support.rig import accept

efforts = pytest.mark.parametrize("effort", [1, *accept(60)])
"""By how much a test multiplies its number of examples."""

MOST_CPU_S, MOST_MB = 5, 200
NUMBERS = (0, -1, 1, 255, 2**31, 2**63 - 1, -(2**63), 0.0, 0.5, 5e-324, 1e-9, 1e15, 1e308, -1e308)
ODD = (*NUMBERS, math.nan, math.inf, -math.inf, True, "", "x", "\0", "İ.ğ\n", [], [[]], [0], {})
TOML_ODD = (*ODD, 16**4000, {"x": {}}, [{}], datetime.date(2026, 1, 1))
WORDS = (
    *("", "0", "-1", "nan", "inf", "1e999", "1e99", "1e-320", "1e-9", "999999999999", "1,5", "0x"),
    *("9" * 400, "0x" + "f" * 4000, "٣", "²", '"', "#", ";", "[", "]", "=", "\n", "$NODEID"),
)
TEXT = st.text("aZ9 \t\n\"'\\,=ğİı°\u2028\ufeff名😀")
PLAIN_DATA = st.recursive(
    st.booleans() | st.integers(-(2**63), 2**63 - 1) | st.floats(allow_nan=False) | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)


def for_all(examples, *strategies):
    """Run the decorated function at once. conftest.py seeds it, and takes the deadline away."""
    chosen = settings(max_examples=examples, suppress_health_check=[HealthCheck.too_slow])
    return lambda check: chosen(given(*strategies)(check))()


@contextlib.contextmanager
def bounded():
    """Fail what hangs or eats memory. It counts CPU time, so a busy machine does not matter."""

    def peak_mb():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000

    before_mb = peak_mb()
    handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail("it hangs"))
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_S)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
    assert peak_mb() - before_mb < MOST_MB


def refusal_of(read, path, content, *other_names):
    """Return why `read` refuses a file with this content, or "". Anything else fails the test."""
    content = content.encode() if isinstance(content, str) else content
    path.write_bytes(content)
    message = ""
    printed = io.StringIO()  # kept out of the figures that `make accept` prints
    with bounded(), contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        try:
            read(path)
        except InputError as error:
            message = str(error)
            assert any(name in message for name in (str(path), *other_names)), message
    assert path.read_bytes() == content
    return message


def check_plant(path):
    with contextlib.suppress(typer.Exit):
        check.check(path, as_json=True)


@st.composite
def spoilt_bytes(draw, good):
    """With bits flipped, pieces replaced or the end lost; or nothing like it."""
    spoilt = bytearray(good)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(_places(len(spoilt)))
        match draw(st.sampled_from(["flip"] * 6 + ["overwrite", "splice"] * 2 + ["cut", "other"])):
            case "flip" if spoilt:
                spoilt[at] ^= 1 << draw(st.integers(0, 7))
            case "overwrite":
                noise = draw(st.binary(min_size=1, max_size=8))
                spoilt[at : at + len(noise)] = noise
            case "splice":
                spoilt[at : at + draw(st.integers(0, 40))] = draw(st.binary(max_size=8))
            case "cut":
                del spoilt[at:]
            case "other":
                return draw(st.binary(max_size=60))
    return bytes(spoilt)


@st.composite
def spoilt_words(draw, good):
    """With words replaced, and lines lost or repeated."""
    lines = good.split("\n")
    for _ in range(draw(st.integers(1, 3))):
        at = draw(_places(len(lines)))
        if draw(st.integers(0, 4)) == 4:
            lines[at] = draw(st.sampled_from(["", *lines]))
        else:
            parts = re.split(r"([\s,=]+)", lines[at])
            parts[draw(st.sampled_from(range(0, len(parts), 2)))] = draw(any_of(WORDS))
            lines[at] = "".join(parts)
    return "\n".join(lines).encode()


def spoilt_text(good):
    return spoilt_words(good) | spoilt_bytes(good.encode())


@st.composite
def spoilt_tree(draw, good, odd=ODD):
    """Tables and lists with values replaced, scaled, lost or moved to another key."""
    tree = copy.deepcopy(good)
    for _ in range(draw(st.integers(1, 2))):
        if not (slots := list(slots_in(tree))):
            break
        holder, key = slots[draw(_places(len(slots)))]
        match draw(st.sampled_from(["replace"] * 3 + ["scale"] * 2 + ["lose", "move"])):
            case "lose":
                del holder[key]
            case "move" if isinstance(holder, dict):
                holder[draw(st.sampled_from([*holder, "", "x_file", "a.b"]))] = holder.pop(key)
            case "scale" if type(holder[key]) in (int, float) and abs(holder[key]) < 1e12:
                factor = draw(st.sampled_from([-1, 0.001, 0.1, 0.5, 2, 10, 1000]))
                holder[key] = type(holder[key])(holder[key] * factor)
            case _:
                holder[key] = copy.deepcopy(draw(any_of(odd)))
    return tree


def slots_in(tree):
    """Yield each value's table or list, and its key there."""
    if isinstance(tree, dict | list):
        for key in list(tree) if isinstance(tree, dict) else range(len(tree)):
            yield tree, key
            yield from slots_in(tree[key])


def as_toml(document):
    def spell(value):
        if isinstance(value, dict):
            return f"{{{', '.join(f'{spell(k)} = {spell(v)}' for k, v in value.items())}}}"
        if isinstance(value, list):
            return f"[{', '.join(map(spell, value))}]"
        if isinstance(value, str | bool):
            return json.dumps(value, ensure_ascii=False)
        return hex(value) if isinstance(value, int) and value > 2**64 else str(value)

    return "".join(f"{spell(key)} = {spell(value)}\n" for key, value in document.items()).encode()


def _places(length):
    """Spread evenly, where `st.integers` would favour the start."""
    return st.integers(0, 2**32).map(lambda number: number * 2_654_435_761 % max(length, 1))


def any_of(values):
    """By index, since hypothesis cannot print the largest of the numbers."""
    return _places(len(values)).map(values.__getitem__)
