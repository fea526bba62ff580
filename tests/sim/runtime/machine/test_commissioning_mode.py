"""A machine in commissioning mode runs at low speed and torque."""

import pytest

from tests.support.rig import at_cycle

WORM, PLATFORM, MILL = "worm_axis", "screw_platform", "machining_centre"


@at_cycle(20)
@pytest.mark.parametrize(
    ("example", "own", "command", "arguments", "speed", "full"),
    [
        (WORM, {}, "move_to", {"position_deg": 3}, "speed_deg_s", 15),
        ("shuttle", {}, "jog", {"speed_m_s": 0.2}, "speed_m_s", 1),
        (PLATFORM, {"twin__start_m": 1.9}, "go_to_landing", {"landing": 1}, "speed_m_s", 0.15),
        ("scissor_lift", {}, "move_to", {"height_m": 1.2}, "speed_m_s", 0.15),
        (MILL, {}, "x.move_to", {"position_mm": 40}, "x.speed_mm_s", 166.67),
    ],
)
def test_in_commissioning_mode_each_kind_is_slow_and_says_so(
    make_example, example, own, command, arguments, speed, full
):
    rig, speeds = make_example(example, commissioning=True, **own), []
    rig.listeners.append(lambda *_: speeds.append(rig.truth(speed)))
    call = rig.finish(rig.start(command, hold_s=4 if command == "jog" else None, **arguments))
    assert call.result == ("aborted" if command == "jog" else "done"), call.reason
    assert 0.18 < max(speeds) / full < 0.3
    assert rig.alarms() == [f"{rig.name}.commissioning"]


@pytest.mark.accept
def test_a_slowed_shuttle_still_stores_a_light_pallet(make_shuttle):
    shuttle = make_shuttle(commissioning=True, twin__entry_pallet=True, twin__pallet_mass_kg=100)
    shuttle.do("store")
    assert len(shuttle.pallets) == 1


@pytest.mark.parametrize(
    ("own", "most_nm"),
    [
        ({}, 0.05),
        ({"drive__vendor_id": 0x9A}, 0.05),
        ({"drive__sdo": [{"index": 0x3001, "sub": 2, "type": "u32", "value": 2000}]}, 0.0448),
    ],
)
def test_in_commissioning_mode_a_jam_meets_low_torque(make_worm, own, most_nm):
    worm, torques = make_worm(commissioning=True, **own), []
    worm.listeners.append(lambda *_: torques.append(worm.truth("torque_nm")))
    worm.fault("jam")
    assert worm.call("move_to", position_deg=5).result == "failed"
    assert max(torques) == pytest.approx(most_nm, rel=0.01)
