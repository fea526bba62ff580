"""A positioning run on the twin gives a table that mends it. `make accept` prints the figures."""

from functools import partial

import numpy as np
import pytest

from tests.support.cli import mekik
from tests.support.rig import accept, at_cycle


def measure(mill, axis, unit, targets, ways, path):
    """Take a laser's readings of the twin, with an overrun at both ends, and analyse them."""
    rows, overrun = [f"target_{unit},direction,actual_{unit}"], 2 if unit == "mm" else 0.2
    for way, places in ((way, targets[::way]) for way in ways):
        mill.do(f"{axis}.move_to", **{f"position_{unit}": places[0] - way * overrun})
        for target in places:
            mill.do(f"{axis}.move_to", **{f"position_{unit}": target})
            rows.append(f"{target},{way},{mill.at(axis):.4f}")
    path.write_text("\n".join(rows))
    return mekik("backlash", path, "--json", "--table", path.with_suffix(".comp")).json


@at_cycle(20)
@pytest.mark.parametrize(
    ("axis", "unit", "span", "seed"),
    [
        ("x", "mm", 600, 1),
        *accept(("b", "deg", 355, 1)),
        *accept(
            *(("x", "mm", 3000, n) for n in (2, 3, 4)), ("y", "mm", 2000, 2), ("a", "deg", 45, 2)
        ),
    ],
)
@pytest.mark.slow
def test_a_measured_table_cuts_pitch_error_and_backlash(
    make_mill, tmp_path, axis, unit, span, seed
):
    without = [f"{axis}.scale"] if unit == "mm" else []
    edges = np.linspace(span / 100, span * 0.99, round(span / 90) + 2 if unit == "mm" else 12)
    coarse = (
        {"twin__b__pitch_error_deg": 0.03, "twin__b__backlash_deg": 0.02} if axis == "b" else {}
    )
    make_mill = partial(make_mill, axis, without, seed=seed, **coarse)
    raw = make_mill(**{f"{axis}__compensation": "none"})
    before = measure(
        raw, axis, unit, edges.round(1).tolist(), (1, -1, -1, 1), tmp_path / "before.csv"
    )
    table = {"path": "before.comp", "text": (tmp_path / "before.comp").read_text()}
    mill = make_mill(**{f"{axis}__compensation_file": table})
    between = (edges[:-1] + 0.43 * np.diff(edges)).round(2).tolist()
    after = measure(mill, axis, unit, between, (1, -1), tmp_path / "after.csv")
    for key in (f"systematic_error_{unit}", f"reversal_{unit}"):
        print(f"\n{axis}.{key}: from {before[key]:.4f} to {after[key]:.4f}", end="")
        assert after[key] <= before[key] / 5


def test_the_twins_pitch_error_is_that_of_class_c7(make_mill):
    axis = make_mill("x", enable=False).axes["x"]
    errors = axis.pitch_error * np.array([axis.sides[0].pitch(mm) for mm in range(3000)])
    assert 0.045 < max(np.ptp(errors[mm : mm + 301]) for mm in range(2700)) < 0.055
