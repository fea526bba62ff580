"""Positioning runs as files, and the pitch and backlash tables that they give."""

import numpy as np
import pytest

from runtime.base.settings import Attachment
from runtime.motion.pitch_table import read_pitch_table
from tests.support.cli import mekik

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
    flags = "--table", tmp_path / "x.comp"
    assert analyse(header, [row(*reading) for reading in RUN], *flags).json == pytest.approx(
        BY_HAND
    )
    assert np.loadtxt(tmp_path / "x.comp").tolist() == [[0, 0.002, 0.008], [100, 99.99, 99.994]]


def test_the_plot_of_a_run_names_its_reversal(analyse, tmp_path):
    rows = [",".join(map(str, reading)) for reading in RUN]
    analyse("target_mm,direction,deviation_um", rows, "--plot", tmp_path / "x.svg")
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
    example = mekik("init", "machining_centre").out

    def run(table):
        (tmp_path / "x.comp").write_text(table)
        (tmp_path / "plant.toml").write_text(example.replace("# compensation_f", "compensation_f"))
        return mekik("check", tmp_path / "plant.toml")

    return run


def test_both_of_linuxcncs_types_mean_the_same():
    measured = "0 -0.003 0.002\n2 1.997 2.003\r\n\n4\t3.99  4.001 # by laser\n"
    corrections = "0 0.003 -0.002\n2 0.003 -0.003\n4 1e-2 -.001"
    for text in (measured, corrections):
        table = read_pitch_table(Attachment(path="t", text=text), "mm", 25.4)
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
