"""Each public device goes from `mekik init --eds` through `check` to work on its own twin."""

import random
import re

import pytest

from runtime.machine.plant import override, parse_plant, read_plant
from tests.support.cli import mekik
from tests.support.rig import Rig, accept

DRIVES = {
    "e35.eds": ("csp", []),
    "elmo.dcf": ("csp", []),
    "faulhaber_mclm3002.eds": ("pv", []),
    "maxon_epos2.eds": ("pv", []),
    "maxon_epos4_50-15_export.dcf": ("csp", []),
    "maxon_epos4_50-5_fw0170.eds": ("csp", []),
    "schunk_0_63.dcf": ("ip", []),
    "trinamic_tmcm1230.eds": ("csp", ["allow_no_torque_feedback"]),
    "zeroerr_erob.eds": ("csp", []),
    "zltech_zlac8030l.eds": ("pv", ["allow_no_heartbeat_consumer"]),
}
WAIVER = re.compile(r"(?m)^# (allow_\w+)(?= = true +# RISK: it )")


@pytest.fixture
def fitted(shared, tmp_path, make):
    """Does as a user would. Returns the enabled twin, and the waivers that it took.

    `changes` to the fitted plant shorten its way or lengthen its cycle.
    """

    def run(example, changes=None, **files):
        flags = [f"--eds={key}={shared / 'devices' / name}" for key, name in files.items()]
        printed, plant = mekik("init", example, *flags), tmp_path / "plant.toml"
        assert printed.status == 0, printed.err
        waivers = WAIVER.findall(printed.out)
        plant.write_text(printed.out)
        assert mekik("check", plant).status == bool(waivers)  # none is implied
        if waivers:
            plant.write_text(WAIVER.sub(r"\1", printed.out))
            assert mekik("check", plant).status == 0
        document = override(read_plant(plant), changes or {}, "test")
        return make(Rig, parse_plant(document, str(plant))), waivers

    return run


def assert_stops_for(worm, fault):
    worm.start("move_to", position_deg=-100 if worm.truth("position_deg") > 0 else 100)
    worm.wait(0.5)
    assert worm.truth("speed_deg_s")
    worm.fault(fault)
    worm.until(lambda: not (worm.truth("speed_deg_s") or worm.twin.drive.has_torque), limit_s=0.8)
    worm.until(lambda: worm.signal("state") == "fault", limit_s=1)
    worm.fault(fault, False)
    worm.wait(0.1)
    for command in ("reset", "enable"):
        worm.do(command)


def test_no_drive_is_left_out(shared):
    files = [*(shared / "devices").glob("*.eds"), *(shared / "devices").glob("*.dcf")]
    assert {path.name for path in files if b"[6064]" in path.read_bytes()} == set(DRIVES)


@pytest.mark.parametrize(("moves", "reach_deg"), [(2, 2), *accept((20, 170))])
@pytest.mark.parametrize("name", DRIVES)
def test_a_drive_positions_and_stops_for_the_emergency_stop_and_without_its_master(
    fitted, name, moves, reach_deg
):
    (worm, waivers), rng, errors = fitted("worm_axis", drive=name), random.Random(name), []
    assert (worm.plant.machines["worm1"].drive.mode, waivers) == DRIVES[name]
    for target in (rng.uniform(-reach_deg, reach_deg) for _ in range(moves)):
        worm.do("move_to", position_deg=target)
        errors.append(abs(worm.truth("position_deg") - target))
    print(f"{name}: at most {max(errors):.4f}° off (simulated)")
    assert max(errors) < 0.002
    assert_stops_for(worm, "emergency_stop")
    if "allow_no_heartbeat_consumer" not in waivers:
        assert_stops_for(worm, "node_silent")


@pytest.mark.parametrize(
    ("name", "waivers"),
    [("systec_io_x1.eds", []), ("cia401_io_node.eds", ["allow_no_output_error_mode"])],
)
def test_an_io_module_and_the_encoder_run_the_worm_axis(fitted, name, waivers):
    worm, taken = fitted("worm_axis", io=name, encoder="generic_cia406_sample.eds")
    worm.do("move_to", position_deg=1.3)
    assert (worm.truth("position_deg"), taken) == (pytest.approx(1.3, abs=0.002), waivers)
    worm.fault("emergency_stop")
    worm.wait(0.5)
    assert (worm.signal("first_alarm"), worm.truth("brake_closed")) == ("emergency_stop", True)


def test_a_module_with_fixed_analogue_pdos_lifts_the_scissor_lift(fitted):
    lift, _ = fitted("scissor_lift", {"cycle_ms": 20}, io="cia401_io_node.eds")
    lift.do("move_to", height_m=1.3)
    assert lift.truth("height_m") == pytest.approx(1.3, abs=0.01)


def test_the_platform_runs_on_three_other_makers_devices(fitted):
    files = {
        "drive": "elmo.dcf",
        "io": "cia401_io_node.eds",
        "encoder": "generic_cia406_sample.eds",
    }
    platform, _ = fitted(
        "screw_platform", {"machines.platform1.landings_m": [0, 0.3], "cycle_ms": 10}, **files
    )
    platform.do("go_to_landing", landing=1)
    assert platform.truth("height_m") == pytest.approx(0.3, abs=0.001)


def test_the_shuttle_counts_its_lane_on_a_drive_whose_factory_limits_are_too_low(fitted):
    shuttle, waivers = fitted(
        "shuttle", {"machines.shuttle1.lane.length_m": 4.5, "cycle_ms": 20}, drive="e35.eds"
    )
    shuttle.do("count")
    assert (shuttle.truth("lane_map"), waivers) == ("", ["allow_no_stop_hold"])


def test_a_module_without_the_channels_is_refused_for_each(shared):
    ran = mekik("init", "scissor_lift", "--eds", f"io={shared}/devices/systec_io_x1.eds")
    assert ran.status == 1
    assert "# REFUSED: it lacks 0x6411:01 (analogue output)." in ran.out
    assert "lacks 0x6401:01 (analogue input)" in ran.err
