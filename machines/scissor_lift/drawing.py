"""The dimensions that the panel draws a scissor lift from."""

from typing import Any

from machines.scissor_lift.config import ScissorSettings
from machines.scissor_lift.geometry import CLOSED


def dimensions(s: ScissorSettings) -> dict[str, Any]:
    scissor = s.frame.scissor
    closed_m = scissor.height(CLOSED)
    return {
        "drawing": "scissor_lift",
        "stages": scissor.stages,
        "arm_m": scissor.arm,
        "arm_depth_m": s.frame.section.height,
        "pin_offset": scissor.offset,
        "barrel_m": scissor.cylinder(CLOSED),
        "bore_m": s.hydraulics.bore_mm / 1000,
        "length_m": s.frame.length_m,
        "closed_m": closed_m,
        "pause_m": closed_m + s.pause_above_closed_m,
        "top_m": s.frame.height_m,
    }
