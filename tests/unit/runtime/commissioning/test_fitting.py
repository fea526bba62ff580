"""What `mekik init --eds` writes into the plant file, and what it refuses."""

import re
from functools import partial

import pytest

from tests.support.cli import init_with_files, machine_of, mekik
from tests.support.device_files import (
    NO_TORQUE,
    drive_file,
    encoder_file,
    without,
)


@pytest.fixture
def init(tmp_path):
    return partial(init_with_files, tmp_path)


@pytest.mark.parametrize(
    ("supported", "mode"),
    [(0x1E5, "csp"), (0x165, "ip"), (0x125, "csv"), (0x25, "pv"), (0x21, "pp")],
)
def test_the_best_mode_is_chosen(init, supported, mode):
    printed = init(drive=drive_file({"6502": f"u32 ro ={supported}"}))
    assert machine_of(printed)["drive"]["mode"] == mode


def test_what_no_file_tells_is_marked_and_a_waiver_is_only_a_comment(init):
    printed = init(drive=drive_file(without("60AA", "1016", "608F")))
    marked = re.findall(r"(?m)^(\w+) = .*# DATA SHEET", printed.out)
    assert marked == ["counts_per_turn", "max_speed_rpm", "rated_torque_nm", "acceleration_unit"]
    assert "\n# allow_no_heartbeat_consumer = true # RISK: it may run on if mekik" in printed.out
    assert "allow_no_heartbeat_consumer" not in machine_of(printed)["drive"]
    assert "waiver machines.worm1.drive.allow_no_heartbeat_consumer" in printed.err


def test_a_limit_that_somebody_has_set_slows_the_plant_and_a_factorys_is_raised(init):
    exported = machine_of(init(drive=drive_file({"6080": "u32 rw =9000 :=2190"})))
    assert (exported["max_speed_deg_s"], exported["drive"]["max_speed_rpm"]) == (7.5, 2190)
    assert "sdo" not in exported["drive"]
    factory = machine_of(init(drive=drive_file({"6080": "u32 rw =2190"})))
    assert factory["drive"]["sdo"] == [{"index": 0x6080, "sub": 0, "type": "u32", "value": 4380}]


def test_the_two_drives_of_a_pair_get_one_mode_and_one_count(tmp_path):
    file = drive_file({"6502": "u32 ro =0x41", "608F:1": "u32 rw =131072"})
    (path := tmp_path / "drive.eds").write_text(file["text"])
    flags = (f"--eds=linear.y.{key}={path}" for key in ("drive", "second_drive"))
    axis = machine_of(mekik("init", "machining_centre", *flags))["linear"]["y"]
    for drive in (axis["drive"], axis["second_drive"]):
        assert (drive["mode"], drive["counts_per_turn"]) == ("ip", 131_072)


def test_one_device_is_named_by_its_key(init):
    machine = machine_of(init("shuttle_crank", lift_drive=drive_file()))
    assert ("eds_file" in machine["lift_drive"], "eds_file" in machine["drive"]) == (True, False)


def test_a_device_that_nothing_helps_is_refused_and_the_plant_is_still_printed(init):
    printed = init("screw_platform", drive=drive_file(NO_TORQUE), io=encoder_file())
    assert printed.status == 1
    assert printed.out.count("# REFUSED: it") == printed.err.count("cannot do its job") == 2
    assert "not safe without its torque" in printed.err
    assert "has profile 406, not CiA 401" in printed.err


def test_bad_flags_and_files_are_bad_input(init, tmp_path):
    init(motor=drive_file()).assert_bad_input('names "motor"', "drive")
    init("scissor_lift", drive=drive_file()).assert_bad_input('names "drive"')
    init(drive={"text": "<xml/>"}).assert_bad_input("drive ü.eds: has no section [1000]")
    damaged = drive_file()["text"].replace("[6041]\nDataType=6", "[6041]\nDataType=six")
    init(drive={"text": damaged}).assert_bad_input('[6041] DataType is "six"')
    for flags, text in (
        (["drive.eds"], "Give it as drive=FILE"),
        ([f"drive={tmp_path}/none.eds"], "none.eds: cannot be read"),
        ([f"drive={tmp_path}/motor ü.eds"] * 2, "twice"),
    ):
        mekik("init", "worm_axis", *(f"--eds={flag}" for flag in flags)).assert_bad_input(text)
