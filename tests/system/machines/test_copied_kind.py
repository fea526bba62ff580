"""The worm axis's folder is a kind like any third party's: a copy of it runs as its own package."""

import os
import shutil
import subprocess
import sys

from tests.support.packaging import build_wheel, unpack
from tests.support.paths import ROOT

PROJECT = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"

[project]
name = "acme-indexer"
version = "1.0"
entry-points."mekik.machines".indexer = "acme_indexer.declaration:KIND"
entry-points."mekik.twins".indexer = "acme_indexer.twin:WormTwin"
"""
SCENARIO = """
example = "indexer"
step = [
    { call = "worm1.enable" },
    { call = "worm1.move_to", args.position_deg = 7.3, expect."truth.worm1.position_deg" = [7.298, 7.302] },
    { fault = "emergency_stop", expect.alarms = ["worm1.emergency_stop"] },
]
"""  # noqa: E501 (TOML has no line breaks in an inline table)
TRIAL = """
from pathlib import Path
from hmi.demo import history, plant
from tests.support.cli import mekik

assert "Passed" in mekik("simulate", "try.toml", "--record", "try.rec").out
assert mekik("replay", "try.rec", "--json").json["identical"]
Path("plant.toml").write_text(mekik("init", "indexer").out)
assert "No mistake was found" in mekik("commission", "plant.toml", "--twin").out
machines, alone = plant.combine([])[0].machines, plant.combine(["indexer"])[0]
assert history.worn(alone).document == alone.document, "it has the worm axis's past"
print(machines["worm1"].kind, machines["worm1_7"].kind)
"""


def test_a_copy_runs_unchanged_but_for_its_name_and_imports(tmp_path):
    package = shutil.copytree(ROOT / "machines/worm_axis", tmp_path / "project/acme_indexer")
    for path in (*package.glob("*.py"), package / "example.toml"):
        text = path.read_text().replace("machines.worm_axis", "acme_indexer")
        path.write_text(text if path.name == "drawing.py" else text.replace("worm_axis", "indexer"))
    (package.parent / "pyproject.toml").write_text(PROJECT)
    unpack(build_wheel(package.parent, tmp_path), tmp_path / "site")
    (tmp_path / "try.toml").write_text(SCENARIO)
    there = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    printed = subprocess.check_output([sys.executable, "-c", TRIAL], cwd=tmp_path, env=there)
    assert printed.split() == [b"worm_axis", b"indexer"]
    assert 'kind = "indexer"' in (tmp_path / "plant.toml").read_text()
