"""The worm axis's folder is a kind like any third party's: a copy of it runs as its own package."""

import json
import os
import shutil
import subprocess
import sys

from tests.support.packaging import build_wheel, unpack
from tests.support.paths import ROOT
from tests.support.processes import MEKIK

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
DEMO = """
from hmi.demo import history, plant
machines = plant.combine([])[0].machines
print(machines["worm1"].kind, machines["worm1_7"].kind)
alone = plant.combine(["indexer"])[0]
print(history.worn(alone).document != alone.document)
"""


def test_a_copy_runs_unchanged_but_for_its_name_and_imports(tmp_path):
    package = shutil.copytree(ROOT / "machines/worm_axis", tmp_path / "project/acme_indexer")
    for path in (*package.glob("*.py"), package / "example.toml"):
        text = path.read_text().replace("machines.worm_axis", "acme_indexer")
        path.write_text(text if path.name == "drawing.py" else text.replace("worm_axis", "indexer"))
    (package.parent / "pyproject.toml").write_text(PROJECT)
    unpack(build_wheel(package.parent, tmp_path), tmp_path / "site")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}

    def run(*arguments):
        return subprocess.check_output(
            [MEKIK, *arguments], cwd=tmp_path, env=environment, text=True
        )

    (tmp_path / "try.toml").write_text(SCENARIO)
    assert "Passed" in run("simulate", "try.toml", "--record", "try.rec")
    assert json.loads(run("replay", "try.rec", "--json"))["identical"]
    (tmp_path / "plant.toml").write_text(plant := run("init", "indexer"))
    assert 'kind = "indexer"' in plant
    assert "No mistake was found" in run("commission", "plant.toml", "--twin")
    beside = subprocess.check_output([sys.executable, "-c", DEMO], env=environment, text=True)
    assert beside.split() == ["worm_axis", "indexer", "False"]
