"""Devices that boot slowly, send emergencies for nothing, or answer in unusual ways."""

import pytest

from runtime.base.checkpoints import export_state, restore_state
from runtime.fieldbus import objects
from tests.support.device_files import drive_file, habits
from tests.support.rig import (
    Rig,
    accept,
    at_cycle,
    example_plant,
    lose_frames,
    preset,
)


@at_cycle(20)
@pytest.mark.parametrize("boot_s", [9.5, *accept(1.2, 2.8)])
def test_a_device_that_boots_slowly_is_waited_for(make_worm, boot_s):
    worm = make_worm(**habits("io", boot_s=boot_s))
    assert worm.move(1) < 0.002
    worm.set(reboot_device="io")
    worm.until(lambda: worm.signal("state") == "fault")
    worm.do("reset")


@at_cycle(20)
def test_a_device_that_takes_over_ten_seconds_needs_its_boot_time_stated(make_worm):
    slow = habits("drive", boot_s=12)
    assert "does not answer" in make_worm(enable=False, **slow).signal("first_alarm_text")
    assert make_worm(drive__boot_time_s=15, **slow).move(1) < 0.002


def test_a_device_whose_boot_up_was_lost_is_reset_again(make_worm):
    boots = []

    def is_first_boot_up(can_id, data):
        return (can_id, data) == (0x702, b"\0") and not boots.append(can_id) and len(boots) == 1

    worm = make_worm(prepare=lambda twin: lose_frames(twin.encoder.wire, is_first_boot_up))
    assert (len(boots), worm.time_s < 2) == (2, True)


@pytest.mark.parametrize("device", ["io", "encoder", "drive"])
def test_an_emergency_at_each_boot_is_a_notice(make_worm, device):
    worm = make_worm(**habits(device, boot_emergency=0x5000))
    assert worm.move(1) < 0.002
    worm.set(reboot_device=device)
    worm.until(lambda: worm.signal("state") == "fault")
    worm.do("reset")
    assert worm.alarms() == []


def test_an_emergency_whose_error_register_stays_set_is_a_fault(make_worm):
    def prepare(twin):
        preset(twin.encoder, objects.ERROR_REGISTER, 1)

    worm = make_worm(enable=False, prepare=prepare, **habits("encoder", boot_emergency=0x7320))
    assert worm.signal("first_alarm_text") == "the encoder (node 2): position sensor error (0x7320)"


@pytest.mark.parametrize(
    ("data", "alarms"),
    [
        ("0050810001000000", []),
        ("0050000000000000", []),
        ("0050810002000000", ["worm1.node_error"]),
    ],
)
def test_in_operation_the_emergencys_own_register_decides(worm, data, alarms):
    worm.world.wires["can0"].to_master.append((0x83, bytes.fromhex(data)))
    worm.wait(0.02)
    assert worm.alarms() == alarms


@pytest.mark.parametrize(
    "habit",
    [
        {"mode_delay_ms": 300},
        {"starts_halted": True},
        {"segmented_sdo": True},
        {"padded_pdos": True},
    ],
    ids=lambda habit: next(iter(habit)),
)
def test_a_habit_that_does_no_harm_is_put_up_with(make_worm, habit):
    assert make_worm(**habits(None, **habit)).move(1) < 0.002


@at_cycle(20)
def test_the_wait_for_the_mode_has_a_limit(make_worm):
    worm = make_worm(enable=False, **habits("drive", mode_delay_ms=10_000))
    assert "still shows 0 in 0x6061:00 (mode in use), not 8" in worm.signal("first_alarm_text")


def test_a_lost_segment_is_asked_for_again(make_worm):
    segments = []

    def is_lost(can_id, data):
        is_segment = can_id == 0x581 and data[0] < 0x20
        return is_segment and not segments.append(data) and len(segments) % 9 == 0

    keys = habits("drive", segmented_sdo=True)
    assert (
        make_worm(prepare=lambda twin: lose_frames(twin.drive.wire, is_lost), **keys).move(1)
        < 0.002
    )
    assert len(segments) > 27


def test_a_set_up_that_is_under_way_is_part_of_the_state(make):
    plant = example_plant(drive__eds_file=drive_file(), **habits("drive", mode_delay_ms=100))
    original = make(Rig, plant, enable=False)
    original.set(reboot_device="drive")
    while original.machine.chart.state != "fault" or not original.machine.hardware.online:
        original.wait(0.06)
        copy = type(original.controller)(plant)
        restore_state(copy, export_state(original.controller))
        for _ in range(5):
            assert original.step().frames == copy.step(original.last_inputs).frames
