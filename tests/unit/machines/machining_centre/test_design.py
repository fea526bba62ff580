"""`mekik size feed-axis`, the plant file's checks, and the twin's referee."""

import json
import struct

import pytest

from runtime.base.errors import InputError
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.support.rig import CYCLE_S, mill_plant

REFERENCE = json.loads((DATA / "feed-axis.json").read_text())


def size(**flags):
    flags = (f"--{key.replace('_', '-')}={value}" for key, value in flags.items())
    return mekik("size", "feed-axis", "--json", *flags)


@pytest.mark.parametrize("case", REFERENCE["cases"])
def test_the_published_screw_is_reproduced(case):
    found = size(**case["input"]).json
    for key, value in case["expect"].items():
        assert found[key] == pytest.approx(value, rel=case["tolerance"])


Z1 = {"moving_mass_kg": 1100, "diameter_mm": 63, "root_diameter_mm": 57, "reduction": 1}
Z1 |= {"span_mm": 1500, "length_mm": 1532.5, "motor_inertia_kg_m2": 0.0039, "accel_time_s": 0.6}
TILT = {"standing_load_n": 115e3, "moving_mass_kg": 0, "cutting_force_n": 0, "reduction": 10}


@pytest.mark.parametrize(
    ("flags", "published"),
    [
        ({}, {"tangential_force_n": 6667, "feed_force_n": 2667, "radial_force_n": 6000}),
        ({"guide_load_n": 25_440}, {"required_guide_rating_kn": 38.56}),
        ({"bearing_load_n": 7130}, {"required_bearing_rating_kn": 81.6}),
        ({}, {"bearing_set_rating_kn": 103}),
        # 4,476 N is the force behind the published cutting torque of 10.74 Nm.
        (Z1 | {"cutting_force_n": 4476}, {"inertia_kg_m2": 0.0252, "motor_torque_nm": 15.3}),
        ({}, {"bearing_heat_w": 36.25, "support_heat_w": 35.2, "nut_heat_w": 111.5}),
        ({}, {"air_nusselt": 16.2, "air_transfer_w_m2_k": 5.4, "air_loss_w": 182}),
        ({}, {"time_constant_h": 3.7, "growth_mm": 1.61, "water_reynolds": 1768}),
        ({}, {"water_nusselt": 5.45, "water_transfer_w_m2_k": 222.9, "water_cooling_w": 1174}),
    ],
)
def test_the_published_checks_are_reproduced(flags, published):
    found = size(**{"length_mm": 3726.5} | flags).json
    assert {key: found[key] for key in published} == pytest.approx(published, rel=0.005)


def test_the_tilt_asks_28_nm_and_a_cut_has_kienzles_power():
    assert round(size(**TILT).json["steady_torque_nm"]) == 28
    found = size(cut_section_mm2=300, feed_mm_min=450, chip_mm=0.0625).json
    assert found["cutting_power_kw"] == pytest.approx(300 * 450 * 2900 * 2 / 6e7)


def test_a_screw_that_would_whirl_or_buckle_does_not_hold(tmp_path):
    assert size(plot=tmp_path / "x.png").json["screw_holds"] is True
    assert (tmp_path / "x.png").stat().st_size > 10_000
    assert size(span_mm=3500).json["screw_holds"] is False
    assert size(standing_load_n=5e5).json["screw_holds"] is False
    size(lead_mm=0).assert_bad_input("--lead-mm")
    size(length_mm=1000).assert_bad_input("--length-mm", "3100")


@pytest.mark.parametrize(
    ("without", "settings", "message"),
    [
        (["y.brake_output"], {}, "linear.y.brake_output is missing, and the axis would sink"),
        (["x.scale", "x.home_input"], {}, "linear.x.home_input is missing"),
        ([], {"z__home_input": 4}, "linear.z.home_input is 4, like linear.x.home_input"),
        ([], {"z__drive__node": 5}, "linear.z.second_drive.node is 5, like"),
        ([], {"y__second_drive__bus": "can1"}, "second_drive.bus differs"),
        ([], {"x__max_mm": 4000}, "linear.x.screw.length_mm is 3726.5, less than the travel"),
        ([], {"x__reduction": 4}, "linear.x.max_speed_mm_s does not fit"),
        ([], {"x__mas_kg": 4}, "linear.x.mas_kg is not a known key. Did you mean mass_kg"),
        ([], {"homing_order": [["x", "q"]]}, 'homing_order has "q"'),
        ([], {"homing_order": [["x"]]}, 'homing_order has "y" 0 times'),
        ([], {"rotary__x": {"drive": {"node": 40}, "home_input": 20}}, "has the name of linear.x"),
    ],
)
def test_a_plant_that_cannot_work_is_refused(without, settings, message):
    with pytest.raises(InputError, match=message):
        mill_plant(None, without, **settings)


def test_check_tells_when_the_critical_speed_caps_an_axis(tmp_path):
    example = mekik("init", "machining_centre").out
    for span, status in (("3100", 0), ("3600", 1)):
        (tmp_path / "plant.toml").write_text(example.replace("span_mm = 3100", f"span_mm = {span}"))
        ran = mekik("check", tmp_path / "plant.toml")
        assert (ran.status, "mill1.x.screw_speed_rpm" in ran.out) == (status, True)


def drive_carelessly(mill, seconds, mm_s, second_mm_s):
    """Take Z's drives over with raw frames."""
    sides, wire = mill.axes["z"].sides, mill.world.wires["can1"]
    targets = [side.drive.counts for side in sides]
    for cycle in range(round(seconds / CYCLE_S)):
        for number, speed in enumerate((mm_s, second_mm_s)):
            targets[number] += speed * min(1, cycle / 100) * CYCLE_S * 65_536 * 3 / 10
            wire.from_master(0x204 + number, struct.pack("<Hih", 0x0F, round(targets[number]), 0))
        for bus in mill.world.wires.values():
            bus.from_master(0x77F, b"\x05")
        mill.world.advance(CYCLE_S)
        wire.from_master(0x080, b"")


@pytest.mark.parametrize(
    ("violations", "settings", "run"),
    [
        ([], {}, (1, 100, 100)),
        (["end_stop"], {}, (1, -100, -100)),
        (["skew"], {}, (1.5, 1, 0)),
        (["whirl"], {"z__screw__length_mm": 4000}, (1, 120, 120)),
        (
            ["motor_burnt"],
            {"z__motor__thermal_time_s": 10, "twin__friction_scale": 20},
            (8, 100, 100),
        ),
    ],
)
def test_each_violation_can_be_provoked(make_mill, violations, settings, run):
    mill = make_mill("z", **settings)
    drive_carelessly(mill, *run)
    assert mill.take_violations() == violations
