"""What `mekik check` finds in a machining centre's table."""

import pytest

from runtime.base.errors import InputError
from tests.support.cli import mekik
from tests.support.rig import mill_plant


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
        ([], {"x__min_mm": 3000}, "linear.x.max_mm is 3000"),
        ([], {"x__home_mm": 9000}, "linear.x.home_mm is 9000. Give"),
        ([], {"x__sensor_at_mm": 9000}, "linear.x.sensor_at_mm is 9000, off the screw"),
        ([], {"x__motor__max_torque_nm": 20}, "max_torque_nm is below the rated torque"),
        ([], {"x__screw__root_diameter_mm": 90}, "linear.x.screw.root_diameter_mm is 90"),
        ([], {"cooling__off_below_c": 30}, "cooling.off_below_c"),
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
