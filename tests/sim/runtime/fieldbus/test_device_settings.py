"""What the plant file asks of a device at start: its identity, extra settings and waivers."""

import struct

import pytest

from runtime.base.errors import InputError
from runtime.fieldbus import objects
from runtime.fieldbus.objects import Entry
from tests.support.device_files import io_module
from tests.support.rig import example_plant, preset

LIMIT = {"index": 0x3001, "sub": 2, "type": "u32", "value": 2500}


@pytest.mark.parametrize(
    ("keys", "text"),
    [
        ({"io__eds_file": {"path": "", "text": io_module()}}, "0x0 in 0x1018:01 (vendor), but"),
        ({"drive__vendor_id": 0xFB, "drive__product_code": 1}, "the plant file expects 0x1"),
        ({"encoder__serial_number": 7}, "in 0x1018:04 (serial number)"),
    ],
)
def test_another_device_than_the_named_one_is_refused_before_any_write(make_worm, keys, text):
    device, written = next(iter(keys)).partition("__")[0], []

    def prepare(twin):
        for entry in objects.IDENTITY[device == "drive" :]:
            preset(getattr(twin, device), entry, 0)
        getattr(twin, device).write = lambda *what: written.append(what)

    worm = make_worm(enable=False, prepare=prepare, drive__sdo=[LIMIT], **keys)
    assert (worm.signal("first_alarm"), written) == ("node_unsuitable", [])
    assert text in worm.signal("first_alarm_text")


def test_a_twin_poses_as_the_device_that_the_plant_file_names(make_worm):
    own = {"index": 0x2345, "type": "i8", "value": -1}
    worm = make_worm(drive__vendor_id=0x9A, drive__product_code=3, drive__sdo=[own])
    worm.cruise()
    assert worm.signal("torque_nm") == pytest.approx(worm.truth("torque_nm"), abs=0.0002)


def test_extra_settings_are_written_before_the_units_are_read_and_again_after_a_reboot(make_worm):
    gain = Entry(0x2100, 0, "I", "")

    def prepare(twin):
        for entry in (gain, objects.RATED_TORQUE):
            twin.drive.dictionary.add(entry, 0, writable=True)

    more = [
        {"index": 0x2100, "type": "f32", "value": 1.5},
        {"index": 0x6076, "type": "u32", "value": 112_000},
    ]
    worm = make_worm(prepare=prepare, drive__sdo=[LIMIT, *more], drive__vendor_id=0xFB)
    worm.fault("drive_reboot")
    worm.until(lambda: worm.signal("state") == "fault")
    worm.do("reset")
    values = worm.twin.drive.dictionary
    assert values[objects.MAXON_CURRENT_LIMIT] == 2500
    assert struct.pack("<I", values[gain]) == struct.pack("<f", 1.5)


@pytest.mark.parametrize(
    ("device", "change", "message"),
    [
        ("drive", {"index": 0x6040}, "drive.sdo[1].index is 0x6040, which mekik sets itself"),
        ("drive", {"index": 0x1010}, "is 0x1010"),
        ("encoder", {"index": 0x6003}, "is 0x6003"),
        ("drive", {"value": -1}, "drive.sdo[1].value is -1, which u32 cannot hold"),
        ("drive", {"value": 1.5}, "which u32 cannot hold"),
        ("drive", {"type": "f32", "value": 1e39}, "which f32 cannot hold"),
    ],
)
def test_a_setting_that_could_do_harm_is_bad_input(device, change, message):
    with pytest.raises(InputError) as caught:
        example_plant(**{f"{device}__sdo": [LIMIT | change]})
    assert message in str(caught.value)


def test_a_drive_that_cannot_notice_a_dead_master_runs_only_with_the_waiver(make_worm):
    def prepare(twin):
        preset(twin.drive, objects.HEARTBEAT_CONSUMER, None)

    refused = make_worm(enable=False, prepare=prepare)
    assert refused.signal("first_alarm") == "node_unsuitable"
    assert "allow_no_heartbeat_consumer" in refused.signal("first_alarm_text")
    assert make_worm(prepare=prepare, drive__allow_no_heartbeat_consumer=True).move(1) < 0.002


def test_the_waiver_leaves_a_consumer_that_is_there_in_use(make_worm):
    worm = make_worm(drive__allow_no_heartbeat_consumer=True)
    assert worm.twin.drive.dictionary[objects.HEARTBEAT_CONSUMER] == 127 << 16 | 100
