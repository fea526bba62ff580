"""`mekik size scissor`."""

import json

import pytest

from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.unit.machines.common import size

REFERENCE = json.loads((DATA / "scissor.json").read_text())


@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_the_published_cases_are_reproduced(case):
    found = size("scissor", case["input"])
    assert {key: found[key] for key in case["expect"]} == pytest.approx(
        case["expect"], rel=case["tolerance"]
    )


def test_the_published_joint_forces_are_reproduced():
    case = REFERENCE["joint_forces"]
    found = size("scissor", case["input"])
    assert found["cylinder_n"] == pytest.approx(case["cylinder_n"], rel=case["tolerance"])
    joints = {name: force for name, force in found["joints_n"].items() if force > 1e-3}
    assert joints == pytest.approx(case["joints_n"], rel=case["tolerance"])


def test_plot_draws_the_curves(tmp_path):
    assert mekik("size", "scissor", "--plot", tmp_path / "plot.svg").status == 0
    assert "cylinder force (kN)" in (tmp_path / "plot.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--height-m 12", "--height-m is 12, but 5 stages of 2.32 m reach only 10.06 m"),
        ("--section-height-mm 50", "The section 50x25x4 fails: arm"),
        ("--arm-weight-n 900000", "fails: arm"),
        ("--section-height-mm 100 --cylinder-speed-m-s 1", "fails: arm"),
        ("--section-height-mm 100 --safety-factor 5", "and 71 MPa are allowed"),
        ("--load-kg nan", "--load-kg is nan"),
        ("--second-cylinder-share 1", "needs five stages"),
    ],
)
def test_a_design_that_cannot_work_is_refused(flags, message):
    mekik("size", "scissor", *flags.split()).assert_bad_input(message)
