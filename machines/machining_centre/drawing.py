"""The dimensions that the panel draws a machining centre's axes from."""

from typing import Any

from machines.machining_centre.axes import ScrewAxis
from machines.machining_centre.config import MillSettings


def dimensions(s: MillSettings) -> dict[str, Any]:
    axes = [
        {
            "name": name,
            "unit": axis.unit,
            "limits": axis.limits,
            "motors": len(axis.drives),
            "hot_c": axis.screw.max_temperature_c if isinstance(axis, ScrewAxis) else None,
        }
        for name, axis in s.axes.items()
    ]
    return {"drawing": "machining_centre", "axes": axes}
