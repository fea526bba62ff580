"""The package of docs/tutorials/adding-a-kind.md, built and installed beside mekik."""

import json
import subprocess

import pytest

from tests.support.packaging import build_wheel, unpack
from tests.support.panel import TOUCH_SCREEN, Panel
from tests.support.paths import ROOT
from tests.support.processes import FREE_PORTS, MEKIK, Process

PACKAGE = ROOT / "tests/own_kind"
SCENARIO = """
example = "turntable"
step = [
    { call = "table1.enable" },
    { call = "table1.index", args.station = 1, expect.result = "refused" },
    { call = "table1.home" },
    { call = "table1.index", args.station = 1, expect."truth.table1.position_deg" = [59.9, 60.1] },
    { fault = "guard_open", expect.alarms = ["table1.guard_open"] },
]
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    unpack(build_wheel(PACKAGE, tmp_path), tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))


def run(*arguments):
    ran = subprocess.run([MEKIK, *map(str, arguments)], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


@pytest.mark.usefixtures("installed")
def test_it_works_on_its_twin(tmp_path):
    (tmp_path / "try.toml").write_text(SCENARIO)
    assert "Passed" in run("simulate", tmp_path / "try.toml")


@pytest.mark.usefixtures("installed")
def test_it_appears_in_opc_ua_the_metrics_and_the_panel(tmp_path, browser):
    with (
        Process(tmp_path, "demo", "turntable", "--idle", *FREE_PORTS) as demo,
        browser.new_context(viewport=TOUCH_SCREEN) as context,
    ):
        panel = Panel(context, demo.panel_url)
        panel.make_ready("table1")
        panel.press("Home")
        panel.sees("Home: done", ".headline")
        called = json.loads(run("call", "table1.index", 2, "--url", demo.url, "--json"))
        assert called["result"] == "done"
        panel.sees("120.0", ".view .values")
        metrics = demo.metrics()
        assert metrics["mekik_position_radians", "table1"] == pytest.approx(2.094, abs=0.002)
        assert metrics["mekik_moves", "table1"] == 1
        assert metrics["mekik_alarm_active", "guard_open", "table1"] == 0
        assert (panel.complaints, panel.layout_faults()) == ([], [])
