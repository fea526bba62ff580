"""Design calculations: a worm pair's geometry, and the margins of a configured axis."""

import math

from machines.worm_axis import model
from machines.worm_axis.config import Gear, WormSettings
from runtime.machine import Margin
from runtime.motion import MotorSettings


def size_worm(gear: Gear) -> dict[str, float]:
    """Return the geometry as ISO/TR 10828 defines it, the efficiency, and the adjustment's gain."""
    m, d1, d2 = gear.module_mm, gear.worm_pitch_diameter_mm, gear.wheel_pitch_diameter_mm
    starts, teeth = gear.starts, gear.teeth
    pressure_angle = math.radians(gear.pressure_angle_deg)
    lead = model.lead_angle(m, starts, d1)
    friction_angle = model.friction_angle(gear.friction, pressure_angle)
    return {
        "ratio": teeth / starts,
        "axial_pitch_mm": math.pi * m,
        "lead_mm": starts * math.pi * m,
        "lead_angle_deg": math.degrees(lead),
        "normal_module_mm": m * math.cos(lead),
        "worm_tip_diameter_mm": d1 + 2 * m,
        "worm_root_diameter_mm": d1 - 2.4 * m,
        "wheel_tip_diameter_mm": d2 + 2 * m,
        "wheel_root_diameter_mm": d2 - 2.4 * m,
        "centre_distance_mm": (d1 + d2) / 2,
        "profile_shift": (d2 - m * teeth) / (2 * m),
        "friction_angle_deg": math.degrees(friction_angle),
        "efficiency": model.efficiency(lead, friction_angle),
        "self_locking": lead < friction_angle,
        "backlash_per_adjustment_deg_mm": math.degrees(
            model.backlash_per_distance(d2, pressure_angle)
        ),
    }


def margins(settings: WormSettings) -> list[Margin]:
    s, train = settings, model.DriveTrain.of(settings)
    speed, acceleration = math.radians(s.max_speed_deg_s), math.radians(s.max_acceleration_deg_s2)
    cases = [(way, push * acceleration) for way in (1, -1) for push in (1, -1)]
    return [
        Margin("speed_deg_s", s.max_speed_deg_s, MotorSettings.LOAD_SHARE * s.motor_speed_deg_s),
        Margin(
            "acceleration_deg_s2",
            s.max_acceleration_deg_s2,
            MotorSettings.LOAD_SHARE * s.motor_acceleration_deg_s2,
        ),
        Margin(
            "braking_on_one_flank_deg_s2", s.max_acceleration_deg_s2, math.degrees(train.coasting)
        ),
        Margin(
            "peak_motor_torque_nm",
            max(abs(train.motor_torque(way * speed, push)) for way, push in cases),
            s.drive.max_torque_nm,
        ),
        Margin(
            "steady_motor_torque_nm",
            max(abs(train.motor_torque(way * speed, 0)) for way in (1, -1)),
            s.drive.rated_torque_nm,
        ),
        Margin(
            "output_torque_nm",
            max(abs(train.wheel_torque(way, push)) for way, push in cases),
            s.gear.rated_output_nm,
        ),
    ]
