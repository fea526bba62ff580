"""What real devices, cables and kernels do that a tidy twin does not."""

import math
import struct

import pytest

from runtime.base.checkpoints import export_state, restore_state
from runtime.base.errors import InputError
from runtime.commissioning.comparison import by_files
from runtime.fieldbus import error_texts, frames, objects, units
from tests.support.device_files import drive_file, io_file, without
from tests.support.rig import SECOND_MACHINE, Rig, example_plant, lose_frames, preset


def habits(device, **habits):
    return {"twin__habits": [{"device": device, **habits}]}


def refusal(make_worm, changes, head="", **keys):
    """Return what `check` says of a drive, which the start must say too."""
    worm = make_worm(enable=False, drive__eds_file=drive_file(changes, head=head), **keys)
    (lack,) = by_files(worm.plant)["worm1.drive"].lacks
    assert worm.signal("first_alarm_text") == f"the drive (node 1) {lack}"
    return lack


class TestCableOut:
    def pull_and_plug(self, worm, out_s=2):
        """Return whether the brake's coil or the drive was ever on after the cable was back."""
        worm.cruise()
        worm.fault("cable_out")
        worm.wait(out_s)
        assert worm.is_parked()
        waiting, twin, was_on = len(worm.world.wires["can0"].kept), worm.twin, []
        worm.world.wires["can0"].taps.append(
            lambda *_: was_on.append(twin.io.output(0) or twin.drive.has_torque)
        )
        worm.fault("cable_out", False)
        assert worm.drift(3) == 0
        assert waiting > 0
        return any(was_on)

    @pytest.mark.parametrize("echoes", [True, False])
    @pytest.mark.parametrize("after_cycles", range(3))
    def test_no_frame_of_before_takes_effect(self, make_worm, echoes, after_cycles):
        keys = {"drive__eds_file": drive_file(), "io__eds_file": io_file()}  # both stay operational
        worm = make_worm(twin__kernel_queue=True, twin__adapter_echoes=echoes, **keys)
        worm.wait(0.004 * after_cycles)
        assert not self.pull_and_plug(worm)
        assert worm.signal("state") == "fault"
        for command in ("reset", "enable"):
            worm.do(command)
        assert worm.drift(0.3) < 0.002
        assert worm.move(3) < 0.002

    def test_a_module_that_must_stay_operational_is_guarded_by_the_echoes_alone(self, make_worm):
        keys = {"io__eds_file": io_file({"1029:1": "u8 ro =1"}), "io__allow_stale_frames": True}
        bare = make_worm(twin__kernel_queue=True, twin__adapter_echoes=False, **keys)
        assert self.pull_and_plug(bare)  # which is the waiver's risk
        echoing = make_worm(twin__kernel_queue=True, **keys)
        wire, kept = echoing.world.wires["can0"], []
        wire.taps.append(lambda can_id, _: can_id == frames.SYNC and kept.append(can_id))
        echoing.cruise()
        wire.taps.append(lambda can_id, _: can_id == frames.SYNC and wire.pull_cable(True))
        echoing.wait(2)  # the cable went out just after a SYNC, so that set-points wait
        waiting = [can_id for can_id, _ in wire.kept if can_id != frames.HEARTBEAT]
        assert frames.SYNC not in waiting
        assert len(waiting) <= 3
        wire.taps[-1] = lambda *_: kept.append(echoing.twin.io.output(0))
        kept.clear()
        wire.pull_cable(False)
        echoing.wait(2)
        assert kept
        assert True not in kept

    def test_frames_that_a_restarted_link_has_forgotten_are_not_waited_for(self, make_worm):
        worm = make_worm(twin__kernel_queue=True)
        worm.fault("cable_out")
        worm.wait(1)
        assert "is the cable out?" in worm.machine.alarms.active["bus_fault"]
        worm.world.wires["can0"].kept.clear()
        worm.fault("cable_out", False)
        worm.do("reset")


class TestLateFeedback:
    def learn(self, worm):
        errors = [worm.move(target) for target in (4, -3, 5, -2, 6, 1, 7, -4)]
        assert max(errors) < 0.002
        return worm.signal("backlash_deg")

    @pytest.mark.parametrize("delay_ms", [4, 8])
    @pytest.mark.parametrize("device", ["encoder", "drive", None])
    def test_it_is_measured_and_the_backlash_is_learned_right(self, make_worm, device, delay_ms):
        worm = make_worm(**habits(device, feedback_delay_ms=delay_ms))
        assert self.learn(worm) == pytest.approx(0.061, rel=0.05)
        worm.cruise()
        assert worm.signal("position_deg") == pytest.approx(worm.position, abs=0.003)

    @pytest.mark.parametrize("truly_late", [True, False])
    def test_prompt_answers_of_which_one_is_owed_are_not_guessed_at(self, make_worm, truly_late):
        """It sends each reading with the next SYNC, or it passes over the first SYNC."""

        def prepare(twin):
            held, send = [], twin.encoder._send_pdo

            def send_pdo(*frame):
                if held:
                    send(*(held.pop() if truly_late else frame))
                held[:] = [frame]

            twin.encoder.on_reset, twin.encoder._send_pdo = lambda whole: held.clear(), send_pdo

        refused = make_worm(enable=False, prepare=prepare)
        assert "Set feedback_delay_cycles to 1 or 0" in refused.signal("first_alarm_text")
        worm = make_worm(prepare=prepare, encoder__feedback_delay_cycles=int(truly_late))
        assert self.learn(worm) == pytest.approx(0.061, rel=0.05)

    def test_one_cycle_that_begins_in_operation_is_allowed_for(self, worm):
        worm.set(habits=[{"device": "encoder", "feedback_delay_ms": 4}])
        assert self.learn(worm) == pytest.approx(0.061, rel=0.05)

    @pytest.mark.parametrize("reboots", [False, True])
    def test_more_stops_the_machine_until_it_has_been_measured(self, worm, reboots):
        worm.set(habits=[{"device": "encoder", "feedback_delay_ms": 8}])
        if reboots:
            worm.set(reboot_device="encoder")
        worm.wait(0.3)
        assert worm.signal("first_alarm") == "node_lost"
        worm.wait(0.5)
        assert "Restart mekik" in worm.call("reset").reason
        worm.restart_control()
        worm.do("enable")
        assert self.learn(worm) == pytest.approx(0.061, rel=0.05)

    def test_a_lost_first_answer_is_not_taken_for_a_delay(self, make_worm):
        answers = []

        def prepare(twin):
            lose_frames(
                twin.encoder.wire,
                lambda i, _: i == 0x182 and not answers.append(i) and len(answers) == 1,
            )

        assert self.learn(make_worm(prepare=prepare)) == pytest.approx(0.061, rel=0.05)

    def test_more_than_two_cycles_is_refused(self, make_worm):
        worm = make_worm(enable=False, **habits("encoder", feedback_delay_ms=12))
        assert "answers SYNC 12 ms late, but only 2 cycles (8 ms)" in worm.signal(
            "first_alarm_text"
        )

    def test_it_is_remembered_while_the_device_restarts_beside_a_moving_machine(self, make_worm):
        worm = make_worm(SECOND_MACHINE, **habits("encoder", feedback_delay_ms=8))
        worm.finish(worm.send("worm2.enable"))
        other = worm.send("worm2.move_to", {"position_deg": 60})
        worm.set(reboot_device="encoder")
        worm.wait(1)
        for command in ("reset", "enable"):
            worm.do(command)
        assert self.learn(worm) == pytest.approx(0.061, rel=0.05)
        assert other.result == "done"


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
    ("word", "entry", "counts"),
    [
        (0x00B4_4700, objects.VELOCITY_UNIT, 60),  # rpm
        (0xFDB4_4700, objects.VELOCITY_UNIT, 0.06),
        (0x0041_0300, objects.VELOCITY_UNIT, 10),  # degrees a second
        (0x00B5_0300, objects.VELOCITY_UNIT, 1),
        (0x00C0_0300, objects.ACCELERATION_UNIT, 60),  # rpm a second
        (0x01B4_5700, objects.ACCELERATION_UNIT, 36_000),  # tens of turns a second squared
    ],
)
def test_a_unit_is_decoded_into_counts(word, entry, counts):
    assert units.told_unit({entry: word}, entry, 3600) == pytest.approx(counts)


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


@pytest.mark.parametrize("boot_s", [1.2, 2.8, 9.5])
def test_a_device_that_boots_slowly_is_waited_for(make_worm, boot_s):
    worm = make_worm(**habits("io", boot_s=boot_s))
    assert worm.move(1) < 0.002
    worm.set(reboot_device="io")
    worm.until(lambda: worm.signal("state") == "fault")
    worm.do("reset")


def test_one_that_takes_longer_needs_its_boot_time_stated(make_worm):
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


def test_one_whose_error_register_stays_set_is_a_fault(make_worm):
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
def test_later_the_frames_own_register_decides(worm, data, alarms):
    worm.world.wires["can0"].to_master.append((0x83, bytes.fromhex(data)))
    worm.wait(0.02)
    assert worm.alarms() == alarms


@pytest.mark.parametrize(("exponent", "period"), [("i8 rw =0", (4, -3)), ("i8 ro =-4", (40, -4))])
def test_the_cycle_period_is_written_in_both_places(make_worm, exponent, period):
    worm = make_worm(drive__eds_file=drive_file({"60C2:2": exponent}))
    table = worm.twin.drive.dictionary
    assert (table[objects.INTERPOLATION_PERIOD], table[objects.INTERPOLATION_EXPONENT]) == period
    assert table[objects.CYCLE_PERIOD] == worm.twin.io.dictionary[objects.CYCLE_PERIOD] == 4000
    assert worm.move(1) < 0.002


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


def test_homing_on_the_index_needs_a_touch_probe(make_worm):
    assert "has no touch probe (0x60B8)" in refusal(
        make_worm, without("60B8"), homing="switch_index"
    )


class TestErrorFrames:
    def send(self, worm, classes, status=0):
        frame = frames.ERROR_FLAG | classes, struct.pack("<BB6x", 0, status)
        worm.world.wires["can0"].to_master.append(frame)
        worm.step()

    def test_lost_arbitration_is_no_error(self, worm):
        self.send(worm, error_texts.LOST_ARBITRATION)
        assert worm.alarms() == []

    @pytest.mark.parametrize("ending", [error_texts.ERROR_ACTIVE, 0x08])
    def test_error_passive_lasts_until_the_state_changes(self, worm, ending):
        self.send(worm, error_texts.CONTROLLER_PROBLEM, 0x20)
        self.send(worm, 0x80)
        worm.wait(5)
        assert worm.alarms() == ["worm1.bus_degraded"]
        self.send(worm, error_texts.CONTROLLER_PROBLEM, ending)
        worm.wait(2.1)
        assert worm.alarms() == []


class TestWindow:
    def shuttle(self, cycle_ms, bitrate=250_000, **keys):
        changes = {"cycle_ms": cycle_ms, "buses.can0.bitrate": bitrate}
        return example_plant(changes, "shuttle", **keys)

    def late_cycles(self, rig):
        late, nodes = 0, rig.controller.masters["can0"].nodes
        rig.start("count")  # whose changeovers write to the drive
        for _ in range(500):
            rig.step()
            late += any(node.device.delay_s or not node.device.fresh for node in nodes)
        return late

    def test_a_bus_whose_feedback_would_miss_it_is_refused_with_both_times(self):
        with pytest.raises(InputError, match=r"needs 3\.02 ms for SYNC, .* leaves 2\.75 ms"):
            self.shuttle(5)

    def test_on_a_bus_that_passes_all_feedback_comes_in_time(self, make):
        assert self.late_cycles(make(Rig, self.shuttle(6, twin__wire_bitrate=250_000))) == 0

    def test_on_a_slower_wire_it_does_not(self, make):
        assert self.late_cycles(make(Rig, self.shuttle(6, twin__wire_bitrate=180_000))) > 400

    def test_pdos_that_take_more_room_than_was_planned_are_refused_at_start(self, make_worm):
        narrow = drive_file({f"1A0{n}:2": None for n in range(4)})
        worm = make_worm({"cycle_ms": 1}, enable=False, twin__as_built__drive__eds_file=narrow)
        assert "has PDOs that take more room" in worm.signal("first_alarm_text")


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
