"""A drive's factor group, limits, period and address are held against the plant file."""

import math

import pytest

from runtime.commissioning.comparison import by_files
from runtime.fieldbus import objects
from tests.support.device_files import drive_file, without
from tests.support.rig import at_cycle


def refusal(make_worm, changes, head="", **keys):
    """Return what `check` says of a drive, which the start must say too."""
    worm = make_worm(enable=False, drive__eds_file=drive_file(changes, head=head), **keys)
    (lack,) = by_files(worm.plant)["worm1.drive"].lacks
    assert worm.signal("first_alarm_text") == f"the drive (node 1) {lack}"
    return lack


@at_cycle(20)
@pytest.mark.parametrize(
    ("changes", "counts", "entry"),
    [
        ({"608F:1": "u32 rw =10000", "608F:2": "u32 rw =2"}, 5000, "0x608F:01"),
        ({"6092:1": "u32 rw =3600", "6092:2": "u32 rw =1"}, 3600, "0x6092:01"),
        (
            {"6092:1": "u32 rw =36000", "6091:1": "u32 rw =20", "6091:2": "u32 rw =1"},
            1800,
            "0x6092",
        ),
        ({"6093:1": "u32 rw =4", "6093:2": "u32 rw =1"}, 1024, "0x6093:01"),
        ({"6091:1": "u32 rw =2", "6091:2": "u32 rw =1"}, 2048, "0x6091:01"),
        ({"60A8": "u32 rw =0xFF410000"}, 3600, "0x60A8:00"),
    ],
)
def test_the_factor_group_is_held_against_the_plant_file(make_worm, changes, counts, entry):
    lack = refusal(make_worm, changes)
    assert lack.startswith(f"has {counts} counts a turn by {entry}")
    assert "counts_per_turn is 4096" in lack
    worm = make_worm(drive__eds_file=drive_file(changes), drive__counts_per_turn=counts)
    assert worm.move(3) < 0.002
    turns = worm.twin.gear.motor_rad / math.tau
    assert worm.truth("motor_counts") == pytest.approx(counts * turns, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "text"),
    [
        (
            {"6080": "u32 rw :=1300"},
            "allows 1300 rpm in 0x6080:00 (max motor speed), but the plant",
        ),
        ({"607F": "u32 rw =204800"}, "allows 3000 rpm in 0x607F:00"),
        ({"60C5": "u32 rw =819200"}, "allows 12000 rpm/s in 0x60C5:00"),
        ({"60C6": "u32 rw =819200"}, "but the plant file needs 50000 rpm/s"),
        ({"6085": "u16 rw"}, "allows 960 rpm/s in 0x6085:00"),
    ],
)
def test_a_limit_of_the_drive_is_refused_with_both_numbers(make_worm, changes, text):
    lack = refusal(make_worm, changes)
    assert text in lack
    assert "rpm/s" in lack or "need 3300 rpm, and 4380 rpm with compensation" in lack


@pytest.mark.parametrize(
    ("head", "text"),
    [
        ("[DeviceComissioning]\nNodeID=5", "has the node id 5 by its file, but node is 1"),
        (
            "[DeviceComissioning]\nBaudrate=250",
            "250000 bit/s by its file, but its bus's bitrate is",
        ),
        ("[DeviceInfo]\nBaudRate_500=1\nBaudRate_1000=0", "runs at 500000 bit/s"),
    ],
)
def test_a_file_for_another_address_is_refused(make_worm, head, text):
    assert text in refusal(make_worm, {}, head)


@pytest.mark.parametrize(("exponent", "period"), [("i8 rw =0", (4, -3)), ("i8 ro =-4", (40, -4))])
def test_the_cycle_period_is_written_in_both_places(make_worm, exponent, period):
    worm = make_worm(drive__eds_file=drive_file({"60C2:2": exponent}))
    table = worm.twin.drive.dictionary
    assert (table[objects.INTERPOLATION_PERIOD], table[objects.INTERPOLATION_EXPONENT]) == period
    assert table[objects.CYCLE_PERIOD] == worm.twin.io.dictionary[objects.CYCLE_PERIOD] == 4000
    assert worm.move(1) < 0.002


def test_homing_on_the_index_needs_a_touch_probe(make_worm):
    assert "has no touch probe (0x60B8)" in refusal(
        make_worm, without("60B8"), homing="switch_index"
    )
