"""The kernel keeps unsent frames while the cable is out. None of them may take effect later."""

import pytest

from runtime.fieldbus import frames
from tests.support.device_files import drive_file, io_file
from tests.support.rig import (
    accept,
)


def pull_and_plug(worm, out_s=1):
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
    assert worm.drift(1) == 0
    assert waiting > 0
    return any(was_on)


@pytest.mark.parametrize(
    ("echoes", "after_cycles"),
    [(True, 0), (False, 1), *accept((True, 1), (True, 2), (False, 0), (False, 2))],
)
def test_no_frame_of_before_takes_effect(make_worm, echoes, after_cycles):
    keys = {"drive__eds_file": drive_file(), "io__eds_file": io_file()}  # both stay operational
    worm = make_worm(twin__kernel_queue=True, twin__adapter_echoes=echoes, **keys)
    worm.wait(0.004 * after_cycles)
    assert not pull_and_plug(worm)
    assert worm.signal("state") == "fault"
    for command in ("reset", "enable"):
        worm.do(command)
    assert worm.drift(0.3) < 0.002
    assert worm.move(3) < 0.002


def test_a_module_that_must_stay_operational_is_guarded_by_the_echoes_alone(make_worm):
    keys = {"io__eds_file": io_file({"1029:1": "u8 ro =1"}), "io__allow_stale_frames": True}
    bare = make_worm(twin__kernel_queue=True, twin__adapter_echoes=False, **keys)
    assert pull_and_plug(bare)  # which is the waiver's risk
    echoing = make_worm(twin__kernel_queue=True, **keys)
    wire, kept = echoing.world.wires["can0"], []
    wire.taps.append(lambda can_id, _: can_id == frames.SYNC and kept.append(can_id))
    echoing.cruise()
    wire.taps.append(lambda can_id, _: can_id == frames.SYNC and wire.pull_cable(True))
    echoing.wait(1)  # the cable went out just after a SYNC, so that set-points wait
    waiting = [can_id for can_id, _ in wire.kept if can_id != frames.HEARTBEAT]
    assert frames.SYNC not in waiting
    assert len(waiting) <= 3
    wire.taps[-1] = lambda *_: kept.append(echoing.twin.io.output(0))
    kept.clear()
    wire.pull_cable(False)
    echoing.wait(1)
    assert kept
    assert True not in kept


def test_frames_that_a_restarted_link_has_forgotten_are_not_waited_for(make_worm):
    worm = make_worm(twin__kernel_queue=True)
    worm.fault("cable_out")
    worm.wait(1)
    assert "is the cable out?" in worm.machine.alarms.active["bus_fault"]
    worm.world.wires["can0"].kept.clear()
    worm.fault("cable_out", False)
    worm.do("reset")
