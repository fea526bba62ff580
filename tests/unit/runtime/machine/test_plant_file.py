import pytest

from runtime.base.errors import InputError
from tests.support.cli import mekik
from tests.support.rig import example_plant

SMALLEST = """\
# Tezgâh: şaft, dişli
format = 1
cycle_ms = 4
[buses.can0]
channel = "can0"
bitrate = 1_000_000
[machines.worm1]
kind = "worm_axis"
bus = "can0"
min_deg = -170
"""
SECOND = '[machines.worm2]\nkind = "worm_axis"\nbus = "can0"\n'


@pytest.fixture
def check(tmp_path):
    def run(content):
        path = tmp_path / "plant.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mekik("check", path, "--json")

    return run


def test_the_example_passes_and_its_values_are_the_defaults(check):
    example = check(mekik("init", "worm_axis").out)
    assert (example.status, example.json["ok"]) == (0, True)
    assert example.json["buses"]["can0"]["load_percent"] == pytest.approx(14.79)
    assert example.json == check(SMALLEST).json


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_deg", "min_dge", "machines.worm1.min_dge is not a known key. Did you mean min_deg?"),
        ("min_deg", "MIN_DEG", "Did you mean min_deg?"),
        (
            "min_deg = -170",
            "max_deg = -200",
            "machines.worm1.max_deg is -200, below min_deg (-170)",
        ),
        ("-170", "nan", "machines.worm1.min_deg is nan. Give a finite number."),
        ("-170", '"-170"', 'min_deg is "-170". Give a number, without quotes.'),
        ("-170", "-170,5", "is not valid TOML: Expected newline or end of document"),
        ("-170", "1" + "0" * 400, "machines.worm1.min_deg is 1000"),
        ("min_deg = -170", "drive.nod = 4", "drive.nod is not a known key. Did you mean node?"),
        ("min_deg = -170", "drive.node = 128", "drive.node is 128. Give at most 127."),
        ("min_deg = -170", "drive = 1", "machines.worm1.drive is 1. Give a table."),
        ("min_deg = -170", "twin.backlash = 1", "twin.backlash is not a known key. Did you mean b"),
        ("min_deg = -170", "twins.x = 1", "Did you mean twin?"),
        ("min_deg = -170", "encoder.node = 1", "encoder.node is 1, like machines.worm1.drive.node"),
        ("min_deg = -170", "io.node = 127", "io.node is 127, like buses.can0.master_node"),
        ("min_deg = -170", "io.home_input = 1", "io.home_input is 1, like negative_limit_input"),
        ("min_deg = -170", "max_speed_deg_s = 19", "the motor's limit is 19.91"),
        ("min_deg = -170", 'compensation = "dual"', "Use 'none', 'feedforward' or 'dual_loop'."),
        ("min_deg = -170", "in_position_deg = 0.0001", "would hunt"),
        ("min_deg = -170", "drive.counts_per_turn = 64", "one count of the motor is 0.00426°"),
        ("-170", '-90\nhoming = "switch"', "home_deg is -160, outside the travel"),
        ("min_deg = -170", "min_deg = -200", "or set endless = true"),
        ("min_deg = -170", "gear.worn_backlash_deg = 0.05", "0.05, not above new_backlash_deg"),
        ("min_deg = -170", 'drive.eds_file = "absent.eds"', "absent.eds: cannot be read"),
        ("min_deg = -170\n", SECOND, "machines.worm2.drive.node is 1, like machines.worm1.drive"),
        ("1_000_000", "125_000", "buses.can0 would be loaded to 118 %, past 80 %. Raise"),
        ("bitrate", "tx_queue_frames = 4\nbitrate", "a cycle sends up to 5 frames"),
        ("bitrate", 'interface = "soketcan"\nbitrate', "Did you mean socketcan?"),
        ("bitrate", "feedback_timeout_ms = 2\nbitrate", "too short for a cycle of 4 ms"),
        ('bus = "can0"', 'bus = "can1"', 'machines.worm1.bus is "can1", but there is no such bus'),
        ('"worm_axis"', '"worm_axes"', "Did you mean worm_axis?"),
        ('"worm_axis"', "[1]", "machines.worm1.kind is [1]"),
        ('kind = "worm_axis"', "", "machines.worm1.kind is missing"),
        ("machines.worm1", 'machines."worm 1"', "machines.worm 1 is not a usable name"),
        ("format = 1", "format = 2\nnew_key = 1", "format is 2, but this mekik reads format 1"),
        ("format = 1", "", "format is missing"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_gets_one_message_with_the_file_the_key_and_the_remedy(check, old, new, message):
    check(SMALLEST.replace(old, new)).assert_bad_input("plant.toml: ", message)


def test_it_reads_the_same_however_it_was_saved(check):
    plain = check(SMALLEST).json
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1254"):
        for line_end in ("\r\n", "\r"):
            saved = SMALLEST.replace("\n", line_end).encode(encoding)
            assert check(saved).json == plain, (encoding, line_end)


def test_what_is_no_plant_file_is_refused(check, tmp_path):
    check(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256))).assert_bad_input("not a text file")
    check("a = " + "[" * 5000).assert_bad_input("not valid TOML")
    mekik("check", tmp_path / "absent.toml").assert_bad_input("absent.toml: cannot be read")
    mekik("check", tmp_path).assert_bad_input("cannot be read")


def test_a_file_without_end_is_refused_at_the_size_limit():
    mekik("check", "/dev/zero").assert_bad_input("larger than the limit of 1 MB")


def test_a_load_that_the_gearbox_cannot_carry_fails_the_check(check):
    ran = check(SMALLEST + "load.torque_nm = 15")
    assert ran.status == 1
    assert [name for name, margin in ran.json["margins"].items() if not margin["ok"]] == [
        "worm1.output_torque_nm"
    ]


def test_a_load_that_would_leave_its_flank_while_braking_fails_the_check(check):
    ran = check(SMALLEST + "load.inertia_kg_m2 = 0.3")
    margin = ran.json["margins"]["worm1.braking_on_one_flank_deg_s2"]
    assert (ran.status, margin["available"]) == (1, pytest.approx(20, abs=0.1))


def test_an_unknown_example_gets_the_near_one():
    for command in ("init", "describe", "demo"):
        mekik(command, "worm-axis").assert_bad_input("Did you mean worm_axis?")


def test_describe_lists_the_public_names():
    described = mekik("describe", "worm_axis", "--json").json
    names = {title: {row["name"] for row in rows} for title, rows in described.items()}
    assert names["signals"] >= {"worm1.state", "worm1.position_deg", "worm1.backlash_deg"}
    assert names["commands"] >= {"worm1.move_to", "worm1.measure_backlash", "worm1.stop"}
    assert names["twin_settings"] >= {"worm1.backlash_deg"}
    assert names["faults"] >= {"worm1.jam"}
    assert described["wear_indicators"] == [
        {"name": "worm1.backlash_deg", "new": 0.061, "limit": 0.2}
    ]
    assert all(row["text"] for row in described["settings"] + described["twin_settings"])
    assert "machines.worm1.drive.node" in mekik("describe", "worm_axis").out


def test_profile_position_is_refused_at_a_cycle_that_it_cannot_follow():
    with pytest.raises(InputError, match="cycle_ms at most 4"):
        example_plant({"cycle_ms": 8}, drive__mode="pp")
