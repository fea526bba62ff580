"""The master sets up its devices, or names the one that it cannot use."""

import itertools
import math
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from runtime.fieldbus import frames, objects
from tests.support.copying import booting
from tests.support.rig import Worm, accept, at_cycle, lose_frames, preset


@pytest.mark.parametrize(
    ("device", "entry", "value", "text"),
    [
        ("drive", objects.SUPPORTED_MODES, 0x225, "has no CSP mode"),
        ("drive", objects.RATED_TORQUE, 0, "has no motor data"),
        ("drive", objects.MAXON_COUNTS_PER_TURN, 2048, "2048 counts a turn by 0x3000:05"),
        ("drive", objects.ACCELERATION_UNIT, 0x0001_5700, "unknown unit 0x00015700"),
        ("drive", objects.POSITION_UNIT, 0xFF41_0000, "has 3600 counts a turn by 0x60A8:00"),
        ("drive", objects.DEVICE_TYPE, 0x196, "has profile 406, not CiA 402"),
        ("drive", objects.INTERPOLATION_EXPONENT, -6, "holds -6 in 0x60C2:02"),
        ("io", objects.HEARTBEAT_CONSUMER, None, "lacks 0x1016:01 (heartbeat consumer) and has no"),
        ("encoder", objects.PHYSICAL_STEPS_PER_TURN, 8192, "has 8192 steps a turn"),
        ("encoder", objects.PHYSICAL_STEPS_PER_TURN, 0, "does not tell its steps"),
    ],
)
def test_a_device_that_cannot_do_the_job_is_refused_by_name(make_worm, device, entry, value, text):
    def prepare(twin):
        preset(getattr(twin, device), entry, value)

    worm = make_worm(enable=False, prepare=prepare)
    assert worm.signal("first_alarm") == "node_unsuitable"
    assert text in worm.signal("first_alarm_text")
    assert worm.call("enable").result == "refused"


def test_a_mapping_that_does_not_read_back_is_refused(make_worm):
    def prepare(twin):
        write = twin.drive.write
        twin.drive.write = lambda entry, value: (
            None if value == objects.ACTUAL_POSITION.mapping else write(entry, value)
        )
        preset(twin.drive, objects.Entry(0x1A02, 2, "I", ""), 0x603F_0010)

    worm = make_worm(enable=False, prepare=prepare)
    assert "cannot map 0x6064:00" in worm.signal("first_alarm_text")


def test_a_drive_that_misses_its_master_during_its_set_up_can_be_reset(make_worm):
    worm = make_worm(enable=False, after=booting)
    worm.fault("drive_reboot")
    worm.until(lambda: worm.twin.drive.dictionary[objects.HEARTBEAT_CONSUMER])
    worm.wait(0.04)
    worm.step(late_s=0.2)
    worm.until(lambda: worm.machine.hardware.online)
    assert worm.truth("drive_error_code") == 0x8130
    worm.do("reset")


@at_cycle(20)
def test_an_absent_device_is_named(make_worm):
    worm = make_worm(enable=False, prepare=lambda twin: twin.set_fault("encoder_silent", True))
    assert worm.signal("first_alarm_text") == "the encoder (node 2) does not answer"


@pytest.mark.parametrize(("machines", "cycle_ms"), [(6, 20), *accept((5, 4))])
def test_many_devices_on_one_bus_all_get_set_up(make_worm, machines, cycle_ms):
    changes = {"cycle_ms": cycle_ms, "buses.can0.tx_queue_frames": 40}
    for number in range(2, machines + 1):
        nodes = {key: {"node": 10 * number + n} for n, key in enumerate(("drive", "encoder", "io"))}
        changes[f"machines.worm{number}"] = {"kind": "worm_axis", "bus": "can0", **nodes}
    machines = make_worm(changes, enable=False).controller.machines.values()
    assert {machine.chart.state for machine in machines} == {"disabled"}


def test_lost_sdo_replies_are_asked_for_again(make_worm):
    replies = itertools.count()

    def prepare(twin):
        lose_frames(twin.drive.wire, lambda can_id, _: can_id == 0x581 and next(replies) % 10 == 3)

    assert make_worm(prepare=prepare).move(1) < 0.002
    assert next(replies) > 50


@pytest.mark.parametrize("vendor", ["maxon", "other"])
def test_torque_comes_in_the_drives_own_unit(make_worm, vendor):
    def prepare(twin):
        if vendor == "other":
            preset(twin.drive, objects.VENDOR, 0x9A)
            preset(twin.drive, objects.RATED_TORQUE, 112)  # mNm, where maxon has µNm

    worm = make_worm(prepare=prepare, twin__load_nm=-10)
    worm.cruise()
    assert worm.signal("torque_nm") == pytest.approx(worm.truth("torque_nm"), abs=0.0002)


def test_velocity_comes_in_the_drives_own_unit(make_worm):
    worm = make_worm(
        drive__mode="csv",
        prepare=lambda twin: preset(twin.drive, objects.VELOCITY_UNIT, 0xFDB4_4700),
    )
    worm.cruise()
    assert worm.set_point()[1] == pytest.approx(3_300_000, rel=0.01)  # in thousandths of rpm


def test_a_scaled_encoder_is_unwrapped_by_its_own_range(make_worm):
    def prepare(twin):
        preset(twin.encoder, objects.ENCODER_OPTIONS, 4)
        preset(twin.encoder, objects.SCALED_STEPS_PER_TURN, 1_800_000)
        preset(twin.encoder, objects.SCALED_RANGE, 1_800_000)
        twin.encoder._span = 1_800_000
        twin.encoder._measure = lambda: math.degrees(twin.gear.load_rad) * 5000

    worm = make_worm(prepare=prepare)
    assert max(worm.move(2), worm.move(-2)) < 0.002


def test_the_encoders_preset_is_never_written():
    written = []

    def prepare(twin):
        twin.encoder.wire.taps.append(lambda i, d: i == 0x602 and written.append(d))

    with Worm(prepare=prepare, enable=False):
        indexes = {struct.unpack_from("<H", d, 1)[0] for d in written if d[0] != 0x40}
    assert 0x1017 in indexes
    assert max(indexes) < 0x2000


def test_the_bus_load_follows_the_worst_case_frame_lengths(make_worm):
    cyclic = 55 + 135 + 135 + 95 + 65 + 65
    heartbeats = 4 * 65 * 40
    load = make_worm(enable=False, after=booting).controller.masters["can0"].traffic.load
    assert load == pytest.approx((cyclic * 250 + heartbeats) / 1e6)


def test_a_queue_that_stays_full_stops_the_machine(make_worm):
    worm = make_worm(enable=False, after=booting)
    worm.world.wires["can0"].queue_frames = 1
    worm.wait(0.02)
    assert worm.signal("first_alarm") == "bus_fault"
    assert "cannot send" in worm.signal("first_alarm_text")


@settings(max_examples=5)
@given(
    st.lists(
        st.tuples(
            st.sampled_from(
                [0x81, 0x181, 0x182, 0x183, 0x581, 0x701, 0x123, frames.ERROR_FLAG | 4]
            ),
            st.binary(max_size=8),
        ),
        min_size=15,
        max_size=30,
    )
)
def test_no_frame_raises_out_of_the_cycle(noise):
    with Worm() as worm:
        for frame in noise:
            worm.world.wires["can0"].to_master.append(frame)
            worm.step()
        assert "worm1.internal_error" not in worm.alarms()
