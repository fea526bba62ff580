"""Reading vendors' EDS and DCF files, and judging devices by them."""

import io
import re

import canopen
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.base.errors import InputError
from runtime.base.files import read_text
from runtime.base.settings import Attachment
from runtime.fieldbus import objects
from runtime.fieldbus.eds import DeviceFile
from runtime.fieldbus.objects import Entry
from tests.support.cli import mekik
from tests.support.device_files import PLANT, io_module
from tests.support.rig import accept

EPOS_EDS, EPOS_DCF = "maxon_epos4_50-5_fw0170.eds", "maxon_epos4_50-15_export.dcf"
FAULHABER, E35 = "faulhaber_mclm3002.eds", "e35.eds"
SLOW = "max_speed_deg_s = 5\nmax_acceleration_deg_s2 = 40"
AS_EXPORTED = "counts_per_turn = 3200\nmax_speed_rpm = 1300\nmax_acceleration_rpm_s = 12000"


@pytest.fixture
def check(tmp_path, request):
    """Runs `mekik check` with a vendor's file, or with a text of the test's own."""

    def run(file, more="", device="drive", flags=("--json",), machine=""):
        if "\n" in file:
            (path := tmp_path / "own.eds").write_bytes(file.encode("latin-1"))
        else:
            path = request.getfixturevalue("shared") / "devices" / file
        (tmp_path / "plant.toml").write_text(
            PLANT.format(device=device, file=path, machine=machine) + more
        )
        return mekik("check", tmp_path / "plant.toml", *flags)

    return run


def lacks(ran, device="drive"):
    found = ran.json["devices"][f"worm1.{device}"]["lacks"]
    assert ran.status == bool(found) != ran.json["ok"]
    return found


@pytest.mark.parametrize("mode", ["csp", "csv", "pp", "pv"])
def test_both_epos4_files_pass_and_the_eds_leaves_its_modes_to_the_start(check, mode):
    eds = check(EPOS_EDS, f'mode = "{mode}"')
    dcf = check(EPOS_DCF, f'mode = "{mode}"\n{AS_EXPORTED}', machine=SLOW)
    assert lacks(eds) == lacks(dcf) == []
    assert str(objects.SUPPORTED_MODES) in eds.json["devices"]["worm1.drive"]["left_to_start"]
    assert dcf.json["devices"]["worm1.drive"]["left_to_start"] == []


def test_an_export_is_held_against_the_plant_files_counts_and_speeds(check):
    counts, *speeds, acceleration = lacks(check(EPOS_DCF))
    assert re.match(r"has 3200 counts a turn by 0x3000:05 .*, but counts_per_turn is 4096", counts)
    assert [bool(re.match("allows 1300 rpm .* need 3300 rpm", text)) for text in speeds] == [1, 1]
    assert re.match("allows 12000 rpm/s .* needs 50000 rpm/s", acceleration)


def test_the_faulhaber_drive_is_sent_to_the_profile_modes_and_told_what_it_lacks_there(check):
    assert lacks(check(FAULHABER))[0] == 'has no CSP mode, only pp, pv, hm. Set mode = "pv" or "pp"'
    keys = ["counts_per_turn", "velocity_unit", "acceleration_unit", "rated_torque_counts"]
    found = lacks(check(FAULHABER, 'mode = "pv"'))
    assert [key in text for key, text in zip(keys, found, strict=True)] == [True] * 4


def test_a_waiver_and_what_is_off_are_told(check):
    keys = 'acceleration_unit = "rpm_s"\nallow_no_torque_feedback = true'
    ran = check("trinamic_tmcm1230.eds", keys, flags=())
    assert ran.status == 0
    assert "Off: torque signal, stall check, torque feed-forward." in ran.out
    assert "machines.worm1.drive has no stall check" in ran.err


def test_a_file_of_another_sort_of_device_is_refused_for_that_alone(check):
    assert lacks(check(EPOS_DCF, device="io"), "io") == ["has profile 402, not CiA 401"]


def test_settings_are_held_against_the_file(check):
    more = """sdo = [
        { index = 0x3001, sub = 2, type = "u32", value = 15001 },
        { index = 0x3001, sub = 1, type = "u16", value = 1 },
        { index = 0x3000, sub = 5, type = "u32", value = 4096 },
        { index = 0x2999, type = "u8", value = 1 },
    ]"""
    assert lacks(check(EPOS_EDS, more)) == [
        "takes at most 15000 in 0x3001:02 (from sdo), not 15001",
        "has 32 bits in 0x3001:01 (from sdo), where 16 bits are needed",
        "has 0x3000:05 (from sdo) only for reading",
        "lacks 0x2999:00 (from sdo)",
    ]


@pytest.mark.parametrize(
    "name", [EPOS_DCF, FAULHABER, *accept(EPOS_EDS, E35, "generic_cia406_sample.eds")]
)
def test_every_number_in_a_vendors_file_reads_as_the_canopen_package_reads_it(shared, name):
    text = read_text(shared / "devices" / name, 10**6)
    (stream := io.StringIO(text)).name = name
    ours, compared = DeviceFile(Attachment(path=name, text=text), 1), 0
    for holder in canopen.import_od(stream, 1).values():
        for theirs in holder.values() if hasattr(holder, "values") else [holder]:
            item = ours.item(Entry(theirs.index, theirs.subindex, "I", ""))
            if 2 <= theirs.data_type <= 7 and theirs.index >= 0x1000:
                assert (item.size, item.writable) == (len(theirs) // 8, theirs.writable)
                assert bool(item.mappable) == theirs.pdo_mappable
                if theirs.value is not None:
                    assert (item.value - theirs.value) % (1 << len(theirs)) == 0
                compared += 1
    assert compared > 100


@pytest.mark.parametrize(
    ("changes", "lack"),
    [
        ({}, None),
        ({"_1016": None}, "lacks 0x1016:01 (heartbeat consumer) and has no node guarding"),
        ({"_1400sub01": None}, "cannot map 0x6200:01"),
        ({"_1600sub01": "AccessType=const"}, "cannot map 0x6200:01"),
        ({"_6000sub1": "PDOMapping=0"}, "cannot map 0x6000:01 (digital inputs) into a PDO"),
        ({"_6200sub1": "AccessType=ro"}, "cannot map 0x6200:01 (digital outputs) into a PDO"),
        ({"_1017": "HighLimit=20"}, None),
        ({"_1600sub01": None, "_1600Sub0": None, "_1600": "CompactSubObj=8"}, None),
        ({"_1400sub01": None, "DeviceInfo": "CompactPDO=0x03\nNrOfRXPDO=1"}, None),
    ],
)
def test_an_untidy_file_loads_and_each_lack_is_named(check, changes, lack):
    found = lacks(check(io_module(**changes), device="io"), "io")
    assert [text[: len(lack or "")] for text in found] == ([lack] if lack else [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (io_module(_1017="DataType=six"), 'own.eds: [1017] DataType is "six"'),
        (io_module(_6200sub1="AccessType=both"), 'own.eds: [6200sub1] AccessType is "both"'),
        (io_module(DeviceInfo="VendorNumber=0xZZ"), "own.eds: [DeviceInfo] VendorNumber is"),
        (io_module(_1017=None, OptionalObjects="1=0x1017"), "own.eds: lists 0x1017, but has no"),
        ("<xml>\n</xml>", "own.eds: has no section [1000]"),
    ],
    ids=["number", "access", "head", "cut", "other"],
)
def test_a_value_that_is_needed_and_unreadable_names_file_and_entry(check, text, message):
    check(text, device="io").assert_bad_input("machines.worm1.io.eds_file", message)


@pytest.mark.parametrize(
    ("spelling", "value"),
    [
        ("001", 1),
        ("010", 8),
        ("09", 9),
        ("0XFFFE", -2),
        ("-2", -2),
        ("", None),
        ("$NODEID+0x180", 0x185),
        ("0x180 + $NodeID", 0x185),
        ("$NODEID", 5),
    ],
)
def test_numbers_are_read_in_each_spelling(spelling, value):
    text = f"[1000]\n[605A]\nDataType=3\nParameterValue={spelling}"
    assert (
        DeviceFile(Attachment(path="", text=text), 5).item(objects.QUICK_STOP_OPTION).value == value
    )


@settings(max_examples=60)
@given(st.integers(0, 900), st.integers(0, 30), st.text("[]=\n$+-x019sub", max_size=8))
def test_a_damaged_file_loads_or_is_bad_input(at, cut, noise):
    text = io_module()
    try:
        file = DeviceFile(Attachment(path="own.eds", text=text[:at] + noise + text[at + cut :]), 1)
        items = [file.item(entry) for entry in (objects.DEVICE_TYPE, objects.HEARTBEAT_CONSUMER)]
    except InputError as error:
        items = [str(error).startswith("own.eds: ")]
    assert items[0]
