"""Everything that the panel may have to put into words, gathered from the code."""

import ast
import re
from typing import get_args

from hmi.access.roles import ROLES
from hmi.demo import plant as demo_plant
from hmi.design.catalogue import CALCULATIONS, inputs_of
from runtime.machine.declaration import Reaction
from runtime.records.remaining_life import Forecast
from runtime.twin.world import World
from tests.support.paths import ROOT
from tests.support.rig import Rig

STATIC = ROOT / "hmi/web/static"
SPEAKING = ("runtime/machine", "runtime/motion", "machines")
SILENT = re.compile(  # these speak of files, of twins, at a terminal, or to a programmer
    r"twin|sizing|declaration|config|settings|standard|plant|drawing|/axes|pitch|positioning|"
    r"measurement|alarms|frame|network|parts|wiring|kinds|trajectory|mechanics|commissioning|motor"
)


def declared():
    """Return the names and the sentences of all examples, their twins, and the calculations."""
    plant, _ = demo_plant.combine([])
    names = {*ROLES, *get_args(Forecast), *(reaction.name.lower() for reaction in Reaction)}
    sentences = set()
    for machine, declaration in plant.declarations().items():
        settings = plant.machines[machine]
        names |= {settings.kind, *(key.rpartition(".")[2] for key, *_ in settings.devices())}
        for signal in declaration.signals:
            if signal.name != "command_result":
                names |= {signal.name, *signal.choices}
        for command in declaration.commands:
            names |= {command.name, *(argument.name for argument in command.arguments)}
            sentences.add(command.text)
        for alarm in declaration.alarms:
            names.add(alarm.name)
            sentences |= {alarm.cause, alarm.action}
    for twin in World(plant).twins.values():
        names |= {*twin.faults, *twin.handles()}
    with Rig(demo_plant.combine(["shuttle"])[0], enable=False) as rig:
        names |= set(rig.machine.mechanism.steps.actions)
    for name, calculate in CALCULATIONS.items():
        report, inputs = calculate(), inputs_of(name)
        names |= {name, *(i.name for i in inputs), *report.results}
        sentences |= {calculate.__doc__, *(i.text for i in inputs)}
        sentences |= {table.title for table in report.tables}
        for chart in report.charts:
            sentences |= {chart.x_label, chart.y_label, *(line.label for line in chart.lines)}
    return names, sentences - {""}


def messages():
    """Return the reasons and details that control gives, with {} for each value in them."""
    found = set()
    for path in (p for folder in SPEAKING for p in (ROOT / folder).rglob("*.py")):
        if not SILENT.search(str(path.relative_to(ROOT))):
            found |= set(_texts_in(ast.parse(path.read_text())))
    return {text for text in found if re.search(r"[a-z]{2} [a-z{]|\} [a-z]{2}", text)}


def _texts_in(node):
    if isinstance(node, ast.JoinedStr):
        yield "".join(v.value if isinstance(v, ast.Constant) else "{}" for v in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    elif not _is_unspoken(node):
        for child in ast.iter_child_nodes(node):
            yield from _texts_in(child)


def _is_unspoken(node):
    """A docstring, a row of a state table, or the text of an argument."""
    if isinstance(node, ast.Tuple) and len(node.elts) == 3:
        return all(isinstance(item, ast.Constant | ast.JoinedStr) for item in node.elts)
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", "") in ("Argument", "TypeError")
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
