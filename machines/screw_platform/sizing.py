"""Design calculations for a power screw."""

import math

from machines.mechanics import (
    buckling_load,
)
from machines.screw_platform.config import Screw

_DIAMETERS_MM = (24, 32, 40, 50, 60, 80)
_PITCHES_MM = (4, 6, 10, 20)
_SWEPT = ("raise_torque_nm", "efficiency", "self_locking", "von_mises_mpa", "motor_power_w")


def size_screw(screw: Screw, load_n: float, speed_m_s: float) -> dict[str, float]:
    """The critical speed and the buckling load are those of the whole length."""
    thread, length_m = screw.thread, screw.length_mm / 1000
    raising_nm = screw.torque_nm(load_n, screw.friction, 1)
    nut_rpm = 60 * speed_m_s / thread.lead
    efficiency = load_n * thread.lead / (math.tau * raising_nm)
    return {
        "lead_mm": 1000 * thread.lead,
        "raise_torque_nm": raising_nm,
        "lower_torque_nm": -screw.torque_nm(load_n, screw.friction, -1),
        "efficiency": efficiency,
        "self_locking": screw.friction > thread.self_locking_friction,
        "self_locking_friction": thread.self_locking_friction,
        "von_mises_mpa": screw.stress_mpa(load_n, screw.friction),
        "thread_pressure_mpa": screw.pressure_mpa(load_n),
        "buckling_load_n": buckling_load(
            screw.root_diameter_mm / 1000, length_m, screw.modulus_gpa * 1e9
        ),
        "critical_speed_rpm": 60 * screw.frequency_hz(length_m),
        "nut_speed_rpm": nut_rpm,
        "motor_power_w": load_n * speed_m_s / efficiency,
    }


def sweep(screw: Screw, load_n: float, speed_m_s: float) -> list[dict[str, float]]:
    """The same job for other diameters and pitches, with threads half a pitch deep."""
    rows = []
    for diameter in _DIAMETERS_MM:
        for pitch in (pitch for pitch in _PITCHES_MM if pitch * max(screw.starts, 2) <= diameter):
            sizes = {"major_diameter_mm": diameter, "pitch_mm": pitch}
            other = screw.model_copy(update=sizes | {"root_diameter_mm": diameter - pitch})
            results = size_screw(other, load_n, speed_m_s)
            rows.append({**sizes, **{key: results[key] for key in _SWEPT}})
    return rows
