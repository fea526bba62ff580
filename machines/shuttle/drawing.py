"""The dimensions that the panel draws a shuttle from."""

import math
from typing import Any

from machines.shuttle.config import ShuttleSettings

_POSES = 40


def dimensions(s: ShuttleSettings) -> dict[str, Any]:
    return {
        "drawing": "shuttle",
        "length_m": s.lane.length_m,
        "pallet_depth_m": s.lane.pallet_depth_m,
        "places_m": s.lane.places_m,
        "fifo": s.lane.order == "fifo",
        "wheel_diameter_mm": s.travel.wheel_diameter_mm,
        "stroke_mm": s.lift_model().stroke_mm,
        "clearance_mm": s.lift.clearance_mm,
        "linkage": None if s.has_clutches else _linkage(s),
    }


def _linkage(s: ShuttleSettings) -> dict[str, Any]:
    """Each pose is the deck's height, the crank's pin, and the rocker's angle."""
    linkage, poses = s.crank.linkage, []
    for number in range(_POSES + 1):
        angle = math.radians(s.crank.sweep_deg) * number / _POSES
        rocker = math.asin(linkage.table(angle) / linkage.arm)
        poses.append((linkage.rise(angle), *linkage.pin(angle), rocker))
    pivot = linkage.pivot_x, linkage.pivot_y
    return {"pivot_mm": pivot, "rocker_mm": linkage.rocker, "arm_mm": linkage.arm, "poses": poses}
