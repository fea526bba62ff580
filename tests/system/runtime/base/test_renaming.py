"""A recording replays in a mekik whose private attributes all have other names."""

import ast
import os
import re
import shutil
import subprocess
import sys

from tests.support.paths import ROOT
from tests.support.trips import TRIPS, record_a_trip, under_way

REPLAY = """
import pathlib, sys
from runtime.motion.axis import Axis
from runtime.records.recording import read_recording
from runtime.records.replay import replay
print([name for name in Axis.__state__.values if not name.endswith("_renamed")])
for name in sys.argv[1:]:
    print(replay(read_recording(pathlib.Path(name)), name).difference)
"""


def rename(trees):
    """Return the names that were changed. No text changes, as it would not in an editor."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    bodies = [own for node in nodes if isinstance(node, ast.ClassDef) for own in node.body]
    named = [(node, "attr") for node in nodes if isinstance(node, ast.Attribute)]
    named += [(node.target, "id") for node in bodies if isinstance(node, ast.AnnAssign)]
    stored = (getattr(n, field) for n, field in named if isinstance(n.ctx, ast.Store))
    names = {name for name in stored if re.match("_[a-z]", name)}
    named += [(node, "name") for node in bodies if isinstance(node, ast.FunctionDef)]
    for node, field in named:
        if getattr(node, field) in names:
            setattr(node, field, f"{getattr(node, field)}_renamed")
    return names


def test_renaming_every_private_attribute_leaves_each_kinds_replay_exact(make, tmp_path):
    trips = [record_a_trip(under_way(make, e), e, tmp_path / f"{e}.rec") for e in TRIPS]
    for package in ("runtime", "machines"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=lambda *_: ["__pycache__"])
    trees = {path: ast.parse(path.read_text()) for path in tmp_path.rglob("*.py")}
    assert len(rename(trees.values())) > 300
    for path, tree in trees.items():
        path.write_text(ast.unparse(tree))
    command, there = [sys.executable, "-c", REPLAY, *trips], {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output(command, cwd=tmp_path, env=os.environ | there, text=True)
    assert printed.splitlines() == ["[]", *["None"] * len(TRIPS)]
