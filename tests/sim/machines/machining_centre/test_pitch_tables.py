"""Positioning runs, and the pitch and backlash tables that they give."""

from functools import partial

import numpy as np
import pytest

from machines.machining_centre.pitch import parse_table
from runtime.base.settings import Attachment
from tests.support.cli import mekik
from tests.support.rig import accept

EXAMPLE = mekik("init", "machining_centre").out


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


# At 0 the means are 2 and 8 µm, with s = √2 and √8. At 100 they are -10 and -6, with s = 0 and √2.
RUN = [(0, 1, 1), (100, 1, -10), (100, -1, -5), (0, -1, 6)]
RUN += [(0, 1, 3), (100, 1, -10), (100, -1, -7), (0, -1, 10)]
BY_HAND = {
    "targets": 2,
    "runs": 2,
    "accuracy_mm": (8 + 2 * 8**0.5 + 10) / 1000,
    "repeatability_mm": (2 * 2**0.5 + 2 * 8**0.5 + 6) / 1000,
    "one_way_repeatability_mm": 4 * 8**0.5 / 1000,
    "reversal_mm": 0.006,
    "mean_reversal_mm": -0.005,
    "systematic_error_mm": 0.018,
    "mean_error_range_mm": 0.013,
}


@pytest.fixture
def analyse(tmp_path):
    def run(header, rows, *flags):
        (tmp_path / "run.csv").write_text("\n".join([header, *rows]))
        return mekik("backlash", tmp_path / "run.csv", "--json", *flags)

    return run


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("target_mm,direction,deviation_um", lambda at, way, um: f"{at},{way},{um}"),
        ("Target (mm);Deviation (µm)", lambda at, way, um: f"{at};{um},0"),
        ("direction,target_mm,actual_mm", lambda at, way, um: f"{' +-'[way]},{at},{at + um / 1e3}"),
    ],
)
def test_a_run_gives_the_figures_that_were_worked_out_by_hand(analyse, tmp_path, header, row):
    flags = "--table", tmp_path / "x.comp", "--plot", tmp_path / "x.svg"
    assert analyse(header, [row(*reading) for reading in RUN], *flags).json == pytest.approx(
        BY_HAND
    )
    assert np.loadtxt(tmp_path / "x.comp").tolist() == [[0, 0.002, 0.008], [100, 99.99, 99.994]]
    assert "reversal 0.0060 mm" in (tmp_path / "x.svg").read_text()


def test_a_bad_run_is_refused_and_no_table_is_overwritten(analyse, tmp_path):
    header, rows = "target_mm,direction,deviation_um", [",".join(map(str, r)) for r in RUN]
    analyse(header, [*rows, "50,1,0"]).assert_bad_input("row 10", "never reached backwards")
    analyse(header, [*rows, "0,sideways,0"]).assert_bad_input("row 10", "sideways")
    analyse(header, [*rows, "0,1,99000"]).assert_bad_input("row 10")
    analyse(header, []).assert_bad_input("no readings")
    analyse(header, rows, "--table", tmp_path / "run.csv").assert_bad_input("exists")
    assert analyse(header, rows[:4]).json["repeatability_mm"] is None


@pytest.fixture
def check(tmp_path):
    def run(table):
        (tmp_path / "x.comp").write_text(table)
        (tmp_path / "plant.toml").write_text(EXAMPLE.replace("# compensation_f", "compensation_f"))
        return mekik("check", tmp_path / "plant.toml")

    return run


def test_both_of_linuxcncs_types_mean_the_same():
    measured = "0 -0.003 0.002\n2 1.997 2.003\r\n\n4\t3.99  4.001 # by laser\n"
    corrections = "0 0.003 -0.002\n2 0.003 -0.003\n4 1e-2 -.001"
    for text in (measured, corrections):
        table = parse_table(Attachment(path="t", text=text), "mm", 25.4)
        assert table.nominal == pytest.approx((0, 50.8, 101.6))
        assert np.array(table.forward) / 25.4 == pytest.approx([-0.003, -0.003, -0.01])
        assert np.array(table.backward) / 25.4 == pytest.approx([0.002, 0.003, 0.001])


@pytest.mark.parametrize(
    ("row", "parts"),
    [
        ("5 5 5", ("line 3", "below the 10 of line 2")),
        ("10 10 10", ("line 3", "like line 2")),
        ("20 2O.01 20", ("line 3", '"2O.01"')),
        ("20 nan 20", ("line 3", '"nan"')),
        ("20 20,01 20", ("line 3", "point in decimals")),
        ("20 20", ("line 3", "2 numbers")),
        ("20 20 20 20", ("line 3", "4 numbers")),
        ("20 0.01 0.02", ("line 3", "corrects by 19.99 mm")),
    ],
)
def test_a_bad_table_is_refused_with_its_line(check, row, parts):
    check(f"0 0 0\n10 10 10\n{row}\n3000 3000 3000\n").assert_bad_input("x.comp", *parts)


def test_a_long_table_is_used_to_its_last_row(check):
    rows = [f"{mm} {mm + mm * 1e-4:.5f} {mm + mm * 1e-4 + 0.02:.5f}" for mm in range(3001)]
    assert (ran := check("\n".join(rows))).status == 0
    assert ran.err == ""
    check("\n".join([*rows, "end"])).assert_bad_input("line 3002")


def test_the_typing_error_in_linuxcncs_own_sample_gets_a_warning(check, shared):
    ran = check((shared / "devices/linuxcnc_sim_screwcompX.dat").read_text())
    outlier, short = ran.err.splitlines()
    assert ran.status == 0
    assert "line 4: the forward entry is 0.197 mm off" in outlier
    assert "covers -10 to 10 mm" in short
