"""What the commissioning tools may do with the machining centre."""

from machines.machining_centre.axes import LinearAxis, RotaryAxis, TiltAxis
from machines.machining_centre.config import MillSettings
from machines.machining_centre.control import Mill
from machines.machining_centre.feed_axis import FeedAxis
from runtime.machine import Commissioning, Trial

_STROKES = {"mm": 8.0, "deg": 3.0}
_SCREW_FRICTION = ("screw.nut_torque_nm", "screw.bearing_torque_nm", "screw.support_torque_nm")


def _speed_keys(settings: MillSettings) -> list[str]:
    """Ramps are times, so accelerations follow."""
    return [f"{key}.max_speed_{axis.unit}_s" for key, axis in settings.keyed()]


def _trial(key: str, feed: FeedAxis) -> Trial:
    table, name, backlash = feed.table, key.partition(".")[2], feed.wear.backlash
    inertia = ["motor.inertia_kg_m2"]
    friction = ["motor.friction_nm", *_SCREW_FRICTION]
    if isinstance(table, RotaryAxis):
        inertia, friction = ["inertia_kg_m2"], ["motor.friction_nm", "friction_nm"]
    elif isinstance(table, LinearAxis):
        friction.append("guides.friction")
    return Trial(
        name,
        feed.axis,
        _STROKES[table.travel_unit],
        "towards larger positions",
        f"{name}.travel_mm" if isinstance(table, TiltAxis) else f"{name}.position_{table.unit}",
        f"{key}.reduction",
        inertia_keys=[f"{key}.{own}" for own in inertia],
        friction_keys=[f"{key}.{own}" for own in friction],
        backlash_key=f"{key}.backlash_mm" if backlash else None,
        windup=backlash.windup if backlash else 0.0,
    )


def _trials(mill: Mill) -> list[Trial]:
    return [_trial(key, mill.feeds[key.partition(".")[2]]) for key, _ in mill.settings.keyed()]


COMMISSIONING = Commissioning(_speed_keys, _trials)
