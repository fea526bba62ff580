"""The dimensions that the panel draws a screw platform from."""

from typing import Any

from machines.screw_platform.config import PlatformSettings


def dimensions(s: PlatformSettings) -> dict[str, Any]:
    return {
        "drawing": "screw_platform",
        "landings_m": s.landings_m,
        "screw_length_m": s.screw.length_mm / 1000,
        "screw_diameter_m": s.screw.major_diameter_mm / 1000,
        "lowest_nut_m": s.nut.lowest_mm / 1000,
        "zones": s.zones,
        "dry_friction": s.nut.dry_friction,
    }
