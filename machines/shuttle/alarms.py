"""The shuttle's own alarms."""

from collections.abc import Iterator

from machines.shuttle.config import ShuttleSettings
from runtime.machine import Alarm, Reaction, axis_alarms

_STOP = Reaction.QUICK_STOP
_THEN = "Then reset, enable and recover."

_COMMON = (
    Alarm(
        "wheel_slip",
        _STOP,
        "The wheels turn, but the shuttle does not move with them.",
        f"Clean the rails and check the distance sensor. {_THEN}",
    ),
    Alarm(
        "rolling",
        _STOP,
        "The shuttle moved while it should stand.",
        f"Check the parking brake, and what pushed it. {_THEN}",
    ),
    Alarm(
        "obstacle",
        _STOP,
        "A pallet or the lane's end is closer than the braking distance allows.",
        f"Look into the lane. {_THEN}",
    ),
    Alarm(
        "off_lane",
        _STOP,
        "By its distance sensor, the shuttle is beyond an end of the lane.",
        f"Check the distance sensor and its zero. {_THEN}",
    ),
    Alarm(
        "off_stroke",
        _STOP,
        "By its height sensor, the deck is far beyond an end of its stroke.",
        f"Check the height sensor and its zero. {_THEN}",
    ),
    Alarm(
        "look_ahead_broken",
        _STOP,
        "A look-ahead sensor gives no signal.",
        f"Check the sensor and its wire. {_THEN}",
    ),
    Alarm(
        "lift_overtravel",
        _STOP,
        "The lift ran onto an end switch.",
        f"Check the height sensor and its zero. {_THEN}",
    ),
    Alarm(
        "not_in_position",
        Reaction.RAMP_STOP,
        "The shuttle did not settle at its goal.",
        f"Check the rails and the distance sensor. {_THEN}",
    ),
    Alarm(
        "motor_hot",
        Reaction.RAMP_STOP,
        "A motor's I²t is over its limit.",
        f"Let it cool, and look for friction. {_THEN}",
    ),
    Alarm("battery_low", Reaction.WARN, "The battery is near its reserve.", "Charge or swap it."),
)

_CLUTCH_FAULTS = {
    "slips": ("does not hold its torque", "Check its lining and air gap"),
    "drags": ("passes torque although it is open", "Clean it and check its air gap"),
    "sticks": ("does not open", "Check its armature, and the relay of its coil"),
    "fails_to_close": ("does not close", "Check its coil and the wiring"),
}


def alarms(settings: ShuttleSettings) -> Iterator[Alarm]:
    yield from _COMMON
    if not settings.has_clutches:
        yield from axis_alarms("travel.", bare=True) + axis_alarms("lift.", bare=True)
        cause = "The deck does not follow the lift motor."
        yield Alarm("lift_mismatch", _STOP, cause, f"Check linkage and height sensor. {_THEN}")
        return
    yield from axis_alarms(bare=True)
    for side in ("travel", "lift"):
        for fault, (cause, action) in _CLUTCH_FAULTS.items():
            name = f"{side}_clutch_{fault}"
            yield Alarm(name, _STOP, f"The {side} clutch {cause}.", f"{action}. {_THEN}")
    cause = "The jacks do not hold the pallet."
    yield Alarm("load_sinking", _STOP, cause, f"Keep clear, and check the jacks' threads. {_THEN}")
