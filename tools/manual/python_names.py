"""The reference page for the public Python names. What it lists is kept in every later release."""

import ast
import dataclasses
import enum
import importlib
import inspect
import itertools
from collections.abc import Iterator
from typing import Any

import msgspec

from tools.manual.markdown import page, table

PACKAGES = ("runtime", "runtime.devices", "runtime.machine", "runtime.motion", "runtime.twin")

_MEMBERS = {
    "SettingError": "__init__",
    "Drive": "online torque_nm reports_torque",
    "Encoder": "online",
    "IoModule": "online analogue_inputs analogue_outputs",
    "Pin": "high low write",
    "Alarms": "active",
    "Hardware": "cycle_s add_drive add_encoder add_io",
    "Mechanism": "__init__ axes at_rest powered unpowered permit supervise work "
    "move halt quick_stop power_on power_off clear_faults build export_learned adopt_learned",
    "Axis": "__init__ position at_rest move_to jog home halt",
    "SimulatedDrive": "__init__ torque_allowed turn observe fail",
    "SimulatedEncoder": "__init__",
    "SimulatedIo": "__init__ inputs measure output analogue_output",
    "Twin": "__init__ settings_type faults violations machine settings io active rng chain referee "
    "friction_scale inertia_scale wire_of serial_of common_inputs "
    "set_fault apply_settings advance truth",
}
_NOT_PUBLIC = {
    "Kind": ("dimensions", "commissioning"),
    "AxisSpec": ("backlash", "windup_s2"),
    "Wiring": ("second_drive",),
}


def reference() -> str:
    parts = []
    for name in PACKAGES:
        package = importlib.import_module(name)
        rows = (row for public in package.__all__ for row in _rows(getattr(package, public)))
        parts.append(f"## `{name}`\n\n{table(['Name', 'Text'], rows)}")
    return page(
        "Python names",
        "These are for [adding a kind](../tutorials/adding-a-kind.md), and they are all that is "
        "public. "
        "Import them from the package that heads each table. The keys of the settings classes are "
        "those of [the plant file](plant-file.md). The names of `runtime.devices` can also be "
        "imported from `runtime.fieldbus`.",
        *parts,
    )


def _rows(item: Any) -> Iterator[tuple[str, str]]:
    name, members = item.__name__, _MEMBERS.get(item.__name__, "").split()
    if inspect.isfunction(item):
        yield name + _call(item), _summary(item)
    elif issubclass(item, enum.Enum):
        yield name, f"{_summary(item)} {', '.join(item.__members__)}."
    elif dataclasses.is_dataclass(item) or issubclass(item, msgspec.Struct):
        hidden = _NOT_PUBLIC.get(name, ())
        yield name + _call(item, *hidden), _summary(item)
        members += [field for field in _attribute_texts(item) if field not in hidden]
    else:
        yield name + (_call(item) if "__init__" in members else ""), _summary(item)
    for member in (member for member in members if member != "__init__"):
        found = getattr(item, member, None)
        if inspect.isfunction(found):
            yield f"{name}.{member}{_call(found, 'self')}", _summary(found)
        else:
            text = (
                _summary(found) if isinstance(found, property) else _attribute_texts(item)[member]
            )
            yield f"{name}.{member}", text


def _attribute_texts(cls: type) -> dict[str, str]:
    """Return the strings that stand under its attributes in the source, which Python drops."""
    texts = {}
    for own in (c for c in cls.__mro__ if c.__module__.startswith("runtime.")):
        for node in ast.walk(ast.parse(inspect.getsource(own))):
            is_block = isinstance(node, ast.ClassDef | ast.FunctionDef)
            for first, second in itertools.pairwise(getattr(node, "body", ()) if is_block else ()):
                match first, second:
                    case (
                        ast.Assign(targets=[target]) | ast.AnnAssign(target=target),
                        ast.Expr(value=ast.Constant(value=str(text))),
                    ):
                        texts[ast.unparse(target).removeprefix("self.")] = " ".join(text.split())
    return texts


def _call(function: Any, *without: str) -> str:
    parameters = inspect.signature(function).parameters.values()
    names = (
        p.name + "=…" * (p.default is not p.empty) for p in parameters if p.name not in without
    )
    return f"({', '.join(names)})"


def _summary(item: Any) -> str:
    return " ".join((item.__doc__ or "").partition("\n\n")[0].split())
