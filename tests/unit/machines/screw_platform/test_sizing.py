"""`mekik size screw`."""

import json

import pytest

from machines.screw_platform.config import Screw
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.unit.machines.common import size

REFERENCE = json.loads((DATA / "screw.json").read_text())


@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_the_published_cases_are_reproduced(case):
    found = size("screw", case["input"])
    assert {key: found[key] for key in case["expect"]} == pytest.approx(
        case["expect"], rel=case["tolerance"]
    )


def test_the_example_screw_has_its_published_limits():
    assert size("screw", {})["self_locking_friction"] == pytest.approx(0.0997, abs=1e-4)
    assert Screw().frequency_hz(3.54) == pytest.approx(12.5, abs=0.05)


def test_plot_draws_the_curves(tmp_path):
    assert mekik("size", "screw", "--plot", tmp_path / "plot.svg").status == 0
    assert "pitch 6 mm" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--root-diameter-mm 41", "not below the major diameter"), ("--load-n -1", "--load-n is -1")],
)
def test_a_design_that_cannot_work_is_refused(flags, message):
    mekik("size", "screw", *flags.split()).assert_bad_input(message)
