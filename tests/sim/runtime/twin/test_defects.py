"""What any twin can be given: bad frames, bad sensors, stuck channels, reboots and late cycles."""

import pytest

from runtime.base.errors import InputError
from runtime.fieldbus import objects
from runtime.twin.world import World
from tests.support.cli import mekik
from tests.support.copying import booting
from tests.support.rig import example_plant, preset

FEEDBACK, ENCODER = 0x181, 0x182


def heard(worm, cycles=200):
    frames = []
    for _ in range(cycles):
        worm.step()
        frames += worm.last_inputs.frames["can0"]
    return frames


def count(frames, can_id):
    return sum(found == can_id for found, _ in frames)


@pytest.mark.parametrize(("how", "low", "high"), [("lost", 160, 195), ("doubled", 205, 245)])
def test_frames_of_one_device_go_wrong_and_those_of_the_others_do_not(worm, how, low, high):
    worm.set(bad_frames=[{"fault": how, "share_percent": 5, "device": "encoder"}])
    frames = heard(worm)
    assert (low < count(frames, ENCODER) < high, count(frames, FEEDBACK)) == (True, 200)


def test_late_frames_come_in_later_cycles_and_none_is_lost(worm):
    worm.set(bad_frames=[{"fault": "late", "max_delay_ms": 6, "device": "encoder"}])
    each = [count(heard(worm, 1), ENCODER) for _ in range(100)]
    worm.set(bad_frames=[])
    assert ({0, 2} <= set(each), sum(each) + count(heard(worm, 10), ENCODER)) == (True, 110)


def test_short_frames_lack_bytes(worm):
    worm.set(bad_frames=[{"fault": "short", "device": "encoder"}])
    assert max(len(data) for can_id, data in heard(worm, 5) if can_id == ENCODER) < 4
    worm.wait(0.1)
    assert worm.signal("first_alarm") == "node_lost"


def test_foreign_frames_disturb_no_move(worm):
    worm.set(bad_frames=[{"fault": "foreign"}])
    assert len({can_id & 0x7F for can_id, _ in heard(worm)} - {1, 2, 3}) > 50
    assert worm.move(3) < 0.002


def test_a_full_transmit_queue_stops_the_machine_before_a_set_point_can_jump(make_worm):
    worm = make_worm(twin__late_tolerance_ms=100)
    move = worm.cruise()
    for cycles, alarm in ((1, ""), (2, "bus_fault")):
        worm.set(bad_frames=[{"fault": "queue_full"}])
        worm.wait(0.004 * cycles)
        worm.set(bad_frames=[])
        worm.wait(0.1)
        assert worm.signal("first_alarm") == alarm
    assert worm.finish(move).result == "failed"


@pytest.mark.parametrize(
    ("fault", "counts"),
    [({"offset_counts": 800}, 800), ({"drift_counts_s": -1000}, -500), ({"frozen": True}, 0)],
)
def test_an_encoder_jumps_drifts_or_freezes(make_worm, fault, counts):
    worm = make_worm(enable=False, after=booting)
    encoder = worm.machine.mechanism.axis.wiring.encoder
    before = encoder.counts
    worm.set(bad_sensors=[{"encoder": "encoder", **fault}])
    worm.step()
    worm.twin.gear.load_rad += 1e-4 * ("frozen" in fault)
    worm.wait(0.5)
    assert encoder.counts - before == pytest.approx(counts, abs=24)


def test_an_analogue_input_jumps(make_platform):
    platform = make_platform()
    platform.set(bad_sensors=[{"analogue_input": 0, "offset_counts": 1000}])
    platform.wait(1)
    assert platform.signal("load_kg") == pytest.approx(100, abs=2)


def test_a_frozen_input_hides_the_emergency_stop(worm):
    worm.set(frozen_inputs=[0])
    worm.fault("emergency_stop")
    worm.wait(0.5)
    assert worm.alarms() == []


@pytest.mark.parametrize(("key", "closed"), [("stuck_on", False), ("stuck_off", True)])
def test_a_stuck_output_ignores_control(make_worm, key, closed):
    worm = make_worm(enable=closed)
    worm.set(**{f"{key}_outputs": [0]})
    worm.wait(0.1)
    assert worm.truth("brake_closed") is closed


def test_any_device_can_be_rebooted(worm):
    worm.set(reboot_device="io")
    worm.wait(0.1)
    assert worm.signal("first_alarm_text").startswith("the I/O module (node 3) sent no feedback")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reboot_device": "driv"}, "Did you mean drive"),
        ({"bad_frames": [{"fault": "lost", "device": "x"}]}, r"bad_frames\[1\].device"),
        ({"bad_sensors": [{"encoder": "drive"}]}, r"bad_sensors\[1\].encoder"),
        ({"bad_sensors": [{"frozen": True}]}, "either encoder or analogue_input"),
    ],
)
def test_a_defect_must_name_what_there_is(change, message):
    with pytest.raises(InputError, match=message):
        World(example_plant()).change({"worm1": change}, "test")


def test_a_scenario_can_make_a_cycle_late(tmp_path):
    (path := tmp_path / "late.toml").write_text(
        'example = "worm_axis"\nstep = [{ call = "worm1.enable" }, { cycle_delay_s = 0.02 }, '
        '{ wait_s = 0.1, expect = { "truth.worm1.drive_error_code" = 0x8250 } }]'
    )
    assert mekik("simulate", path).status == 0


def test_a_speed_that_no_pdo_could_hold_is_refused_at_start(make_worm):
    def prepare(twin):
        preset(twin.drive, objects.VELOCITY_UNIT, 0xF7B44700)  # billionths of an rpm

    worm = make_worm(enable=False, drive__mode="csv", prepare=prepare)
    assert "allows 2 rpm in 0x60FF:00" in worm.signal("first_alarm_text")


def test_whatever_an_interface_raises_is_a_bus_fault(worm, monkeypatch):
    monkeypatch.setattr(worm._buses["can0"], "recv", lambda _: int("garbled"))
    worm.wait(0.1)
    assert worm.signal("first_alarm") == "bus_fault"


def test_an_output_that_stays_out_of_range_does_not_end_the_cycle(make_scissor):
    scissor = make_scissor()
    (node,) = scissor.controller.masters["can0"].nodes
    node.give_outputs = lambda: (0, 1 << 20)
    scissor.wait(1)
    assert scissor.signal("first_alarm") == "node_lost"
