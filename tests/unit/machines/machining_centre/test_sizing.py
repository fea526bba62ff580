"""`mekik size feed-axis`."""

import json

import pytest

from tests.support.cli import mekik
from tests.support.paths import DATA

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
