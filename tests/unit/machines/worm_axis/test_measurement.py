import json
import random

import pytest

from tests.support.cli import mekik
from tests.support.paths import DATA

REFERENCE = json.loads((DATA / "worm.json").read_text())
RIG = ("--ratio", 30, "--counts-per-turn", 2_097_152)
TURN = 2_097_152


@pytest.fixture
def analyse(tmp_path):
    def run(content, *flags):
        path = tmp_path / "rig.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mekik("backlash", path, "--json", *(flags or RIG))

    return run


@pytest.mark.parametrize(("name", "published"), REFERENCE["measurements"].items())
def test_the_published_results_are_reproduced(name, published):
    found = mekik("backlash", DATA / name, "--json", *RIG).json
    for key, value in published.items():
        assert found[key] == pytest.approx(value, abs=0.004 if key == "backlash_deg" else 0.0001)


@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_the_published_geometry_is_reproduced(case):
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in case["input"].items()]
    found = mekik("size", "worm", "--json", *flags).json
    for key, value in case["expect"].items():
        assert found[key] == pytest.approx(value, rel=case["tolerance"])
    assert found["self_locking"] is True
    assert found["backlash_per_adjustment_deg_mm"] / 100 == pytest.approx(0.018, abs=0.001)


def rig_log(motor_degs, backlash_deg, offset_counts, way=1):
    rng, output, rows = random.Random(1), 0.0, ["motor_deg,output_counts"]
    for motor in motor_degs:
        output = max(motor / 30 - backlash_deg / 2, min(output, motor / 30 + backlash_deg / 2))
        counts = round(way * output / 360 * TURN + rng.gauss(0, 4) + offset_counts) % TURN
        rows.append(f"{motor},{counts}")
    return "\n".join(rows)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("offset_counts", [0, TURN - 3000, TURN // 2])
def test_the_encoders_wrap_and_direction_do_not_matter(analyse, offset_counts, way):
    log = rig_log([0, 50, 100, 7000, 19_000, 19_000, 6000, 20, -90], 0.08, offset_counts, way)
    assert analyse(log).json["backlash_deg"] == pytest.approx(0.08, abs=0.002)


def test_readings_taken_while_the_play_is_crossed_are_left_out(analyse):
    sweep = [step / 4 for step in range(60)]
    found = analyse(rig_log((sweep + sweep[::-1]) * 2, 0.2, 500_000)).json
    assert found["backlash_deg"] == pytest.approx(0.2, abs=0.001)
    assert found["readings_used"] < 0.6 * found["readings"]


def test_a_move_across_a_whole_turn_is_no_large_error(analyse):
    found = analyse("requested_deg,actual_deg\n359.99,0.005").json
    assert found["mean_error_deg"] == pytest.approx(0.015)


def semicolons(text):
    return text.replace(",", ";").replace(".", ",")


SAVINGS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "turkish title": lambda text: ("Boşluk ölçümü;;\n\n" + semicolons(text)).encode("cp1254"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "semicolons": semicolons,
    "semicolons with points": lambda text: text.replace(",", ";"),
    "blank rows": lambda text: "\n" + text.replace("\n", "\n\n,\n"),
    "upper case": str.upper,
    "units in brackets": lambda text: text.replace("_deg", " (°)").replace("_counts", " [counts]"),
    "quoted": lambda text: "\n".join('"' + row.replace(",", '","') + '"' for row in text.split()),
    "swapped, with a note": lambda text: "\n".join(
        ",".join([*row.split(",")[::-1], "note"]) for row in text.split()
    ),
    "typographic minus": lambda text: text.replace("-", "\u2212"),
}


@pytest.mark.parametrize("name", ["worm_moves_ordinary_2.csv", "worm_rig_counts.csv"])
@pytest.mark.parametrize("saving", SAVINGS)
def test_it_reads_the_same_however_it_was_saved(analyse, name, saving):
    text = (DATA / name).read_text()
    assert analyse(SAVINGS[saving](text)).json == analyse(text).json


def test_thousands_separators_in_counts_are_read_as_such(analyse):
    plain = "motor_deg;output_counts\n1,5;598928\n110;620104\n-110;577728\n"
    grouped = "motor_deg;output_counts\n1,5;598.928\n110;620 104\n-110;577.728\n"
    assert analyse(grouped).json == analyse(plain).json


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no header row"),
        ("0.3,0.31\n", "Start it with requested_deg,actual_deg or motor_deg,output_counts"),
        ("requested_deg,actuel_deg\n1,1", "row 1 has no column actual_deg. If actuel_deg is that"),
        ("requested_deg,actual_deg,actual_deg\n1,1,1", "row 1 has actual_deg twice"),
        ("requested_deg,actual_deg\n", "has no moves"),
        ("requested_deg,actual_deg\n1,1\n\n2,nan", 'row 4: actual_deg is "nan"'),
        ("requested_deg,actual_deg\n1,1e999", 'row 2: actual_deg is "1e999"'),
        ("requested_deg,actual_deg\n1", "row 2: actual_deg is empty"),
        ("requested_deg,actual_deg\n#N/A,1", 'row 2: requested_deg is "#N/A"'),
        ("requested_deg,actual_deg\n0,3,0,31", "row 2 has 4 values under 2 headings"),
        ("requested_deg;actual_deg\n0,3;0,31\n1.857;1,9", 'row 3: requested_deg is "1.857"'),
        ("motor_deg,output_counts\n1,10.5", 'row 2: output_counts is "10.5". Give a whole number'),
        ("motor_deg,output_counts\n", "never reverses"),
        ("motor_deg,output_counts\n1,10\n2,204\n3,398", "never reverses"),
    ],
)
def test_a_mistake_gets_one_message_with_the_file_and_the_row(analyse, content, message):
    analyse(content).assert_bad_input("rig.csv: ", message)


def test_wrong_flags_are_refused_rather_than_giving_a_number(analyse):
    text = (DATA / "worm_rig_counts.csv").read_text()
    for ratio in (21, 29.5, 30.2, 30.5):
        analyse(text, "--ratio", ratio, *RIG[2:]).assert_bad_input("rig.csv", "--ratio")
    analyse(text, "--ratio", 30.5, *RIG[2:]).assert_bad_input("fit a ratio of 30")
    analyse(text.replace("577728", "587728")).assert_bad_input("do not lie on two flanks")
    mekik("size", "worm", "--wheel-pitch-diameter-mm", 1).assert_bad_input("module times teeth")
    analyse(text, "--ratio", "nan", *RIG[2:]).assert_bad_input("--ratio is nan")
    analyse(text, *RIG[:2]).assert_bad_input("Give --ratio and --counts-per-turn")
    mekik("size", "worm", "--module-mm", "nan").assert_bad_input("--module-mm is nan")
    mekik("size", "worm", "--teeth", 0).assert_bad_input("--teeth is 0. Give at least 8.")


def test_a_file_past_the_size_limit_is_refused(analyse):
    analyse("requested_deg,actual_deg\n" + "1,1\n" * 1_300_000).assert_bad_input("limit of 5 MB")


@pytest.mark.parametrize(
    ("command", "text"),
    [
        (("backlash", DATA / "worm_rig_counts.csv", *RIG), "backlash 0.0612°"),
        (("backlash", DATA / "worm_moves_adjustable.csv"), "mean error 0.0027°"),
        (("size", "worm"), "self-locking"),
    ],
)
def test_plot_draws_the_result(tmp_path, command, text):
    assert mekik(*command, "--plot", tmp_path / "plot.svg").status == 0
    assert text in (tmp_path / "plot.svg").read_text()
    mekik(*command, "--plot", tmp_path / "no/plot.png").assert_bad_input("cannot be written")
