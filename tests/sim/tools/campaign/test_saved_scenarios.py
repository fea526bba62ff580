"""The runs of the campaign that once failed."""

import tomllib

import pytest

from runtime.twin.scenario import load_scenario
from tests.support.paths import ROOT
from tools.campaign.run import replay

SCENARIOS = sorted((ROOT / "tests/scenarios").glob("*.toml"))


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.stem)
def test_a_run_that_once_failed_breaks_no_rule(path):
    assert replay(load_scenario(path), tomllib.loads(path.read_text())["example"]).failures == []
