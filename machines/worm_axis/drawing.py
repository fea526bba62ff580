"""The dimensions that the panel draws a worm axis from."""

from typing import Any

from machines.worm_axis.config import WormSettings


def dimensions(s: WormSettings) -> dict[str, Any]:
    gear = s.gear
    return {
        "drawing": "worm_axis",
        "teeth": gear.teeth,
        "module_mm": gear.module_mm,
        "wheel_diameter_mm": gear.wheel_pitch_diameter_mm,
        "worm_diameter_mm": gear.worm_pitch_diameter_mm,
        "sectors": s.sectors,
        "worn_backlash_deg": gear.worn_backlash_deg,
    }
