"""`mekik size crank`."""

import json
import math

import pytest

from machines.shuttle.settings import Crank
from tests.support.cli import mekik
from tests.support.paths import DATA

REFERENCE = json.loads((DATA / "crank.json").read_text())


@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_the_published_crank_lift_is_reproduced(case, tmp_path):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in case["input"].items()]
    found = mekik("size", "crank", "--json", "--plot", tmp_path / "lift.svg", *flags).json
    for key, value in case["expect"].items():
        assert found[key] == pytest.approx(value, rel=case["tolerance"])
    for key, value in REFERENCE["printed"].items():
        assert found[key] == pytest.approx(value, rel=0.02)
    for label in ("height (mm)", "speed (mm/s)", "acceleration (mm/s²)", "crank torque (Nm)"):
        assert label in (tmp_path / "lift.svg").read_text()


def test_the_published_heights_are_reproduced():
    linkage = Crank().linkage
    for degrees, rise_mm in REFERENCE["rise_mm_by_crank_deg"].items():
        assert linkage.rise(math.radians(int(degrees))) == pytest.approx(rise_mm, abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--sweep-deg", 150), "--sweep-deg is 150, but the linkage reaches dead centre at 143.3°"),
        (("--rod-mm", 200), "--rod-mm is 200, and the linkage cannot close at 0.0°"),
        (("--load-kg", 30_000), "the motor stalls at 8097 Nm"),
        (("--load-kg", "nan"), "--load-kg is nan"),
    ],
)
def test_a_lift_that_cannot_work_is_refused(flags, message):
    mekik("size", "crank", *flags).assert_bad_input(message)
