"""What the screw platform shows and takes: signals, commands, alarms and wear."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path

from machines.screw_platform.commissioning import COMMISSIONING
from machines.screw_platform.config import PlatformSettings
from machines.screw_platform.control import ScrewPlatform
from machines.screw_platform.drawing import dimensions
from machines.screw_platform.trip import TripState
from runtime.machine import (
    Alarm,
    Argument,
    Call,
    Command,
    Declaration,
    Example,
    Kind,
    Reaction,
    Signal,
    Value,
    WearIndicator,
    axis_alarms,
    drive_signal,
)

_STOP, _BLOCK = Reaction.QUICK_STOP, Reaction.BLOCK_START
_UP, _DOWN = Reaction.BLOCK_POSITIVE, Reaction.BLOCK_NEGATIVE

_ALARMS = (
    Alarm(
        "obstruction",
        _STOP,
        "The torque rose more suddenly than friction can.",
        "Clear the way, then reset.",
    ),
    Alarm(
        "belt_broken",
        _STOP,
        "The motor lost its load, or the platform does not follow it.",
        "Check the belt and the height sensor, then reset.",
    ),
    Alarm(
        "dry_nut",
        _STOP,
        "The friction is that of a dry thread.",
        "Check that the brake opens. Oil the screw by hand, then reset.",
    ),
    Alarm(
        "brake_slips",
        _STOP,
        "The brake failed its proof.",
        "Take it out of use and repair the brake.",
    ),
    Alarm(
        "unintended_movement",
        _STOP,
        "The platform moved while it was parked.",
        "Get people off. Check brake and nut, then reset.",
    ),
    Alarm(
        "door_opened",
        _STOP,
        "A door opened or unlocked during a trip.",
        "Close it, check its lock, then reset.",
    ),
    Alarm("lock_fails", Reaction.RAMP_STOP, "A door did not lock.", "Check the lock, then reset."),
    Alarm(
        "load_cell_broken",
        Reaction.RAMP_STOP,
        "The load cell gives no signal.",
        "Check its wire, then reset.",
    ),
    Alarm("overload", _BLOCK, "The platform is overloaded.", "Take some of the load off."),
    Alarm(
        "edge_pressed", _BLOCK, "The sensitive edge was pressed at rest, or stays so.", "Free it."
    ),
    Alarm(
        "edge_hit_above",
        _UP,
        "The sensitive edge hit something on the way up.",
        "Go down, or free it.",
    ),
    Alarm(
        "edge_hit_below",
        _DOWN,
        "The sensitive edge hit something on the way down.",
        "Go up, or free it.",
    ),
    Alarm("mains_failed", _UP, "The mains have failed.", "Go down to a landing on the battery."),
    Alarm(
        "zone_dry",
        Reaction.WARN,
        "A zone of the screw runs dry.",
        "Fill the oiler, and run lubricate.",
    ),
    Alarm("nut_worn", Reaction.WARN, "The drive nut is near its end.", "Replace it soon."),
    Alarm(
        "safety_nut_carries",
        _UP,
        "The safety nut carries the load.",
        "Go down to a landing, and get off.",
    ),
    Alarm(
        "out_of_service", _BLOCK, "The safety nut has made its last descent.", "Replace both nuts."
    ),
)
_UNUSED = ("homing_failed", "not_in_position")


def declare(s: PlatformSettings) -> Declaration:
    landing = Argument("landing", "The landing. The lowest is 0.", 0, len(s.landings_m) - 1, int)
    trips = ("go_to_landing", "lower", "lubricate")
    return Declaration(
        signals=tuple(_signals(s)),
        commands=(
            Command(
                "go_to_landing",
                "Travel to a landing while it is renewed.",
                ScrewPlatform.go_to_landing,
                (landing,),
                held=True,
                check=ScrewPlatform.check_trip,
                changes=trips,
            ),
            Command(
                "lower",
                "Travel to the next landing below, while it is renewed.",
                ScrewPlatform.lower,
                held=True,
                check=ScrewPlatform.check_trip,
            ),
            Command(
                "lubricate",
                "Carry the oiler over the whole travel and back, while it is renewed.",
                ScrewPlatform.lubricate,
                role="maintainer",
                held=True,
                check=ScrewPlatform.check_trip,
            ),
            Command(
                "home",
                "Trust the height sensor again, after it disagreed with the motor.",
                lambda platform: platform.axis.home(),
                role="maintainer",
            ),
        ),
        alarms=(*_ALARMS, *(alarm for alarm in axis_alarms() if alarm.name not in _UNUSED)),
        wear=(
            WearIndicator("nut_gap_mm", s.nut.new_gap_mm, s.nut.worn_gap_mm),
            WearIndicator(
                "highest_friction",
                s.screw.friction,
                s.nut.dry_friction,
                lambda p: p.friction.forget(),
            ),
        ),
    )


def _signals(s: PlatformSettings) -> Iterator[Signal]:
    def in_zone(zone: int) -> Callable[[ScrewPlatform], Value]:
        return lambda platform: platform.friction.zones[zone].value

    def self_locking(platform: ScrewPlatform) -> bool | None:
        known = platform.friction.known
        return min(known) > platform.model.thread.self_locking_friction if known else None

    def landing(platform: ScrewPlatform) -> int | None:
        at = platform.landing
        return None if platform.height_m is None else -1 if at is None else at

    speed, torque = s.speed_m_s, s.drive.max_torque_nm
    yield Signal(
        "height_m",
        "The platform's height.",
        lambda p: p.height_m,
        limits=(s.landings_m[0], s.landings_m[-1]),
    )
    yield drive_signal(
        "speed_m_s", "The platform's speed.", lambda p: p.axis.feedback.motor_speed, speed
    )
    yield drive_signal(
        "torque_nm", "The motor's torque.", lambda p: p.axis.wiring.drive.torque_nm, torque
    )
    yield Signal(
        "load_kg",
        "The load, from the load cell.",
        lambda p: p.guards.load_kg,
        limits=(0, s.rated_load_kg),
        slow=True,
    )
    yield Signal("landing", "The landing at which the platform is parked, or -1.", landing, int)
    yield Signal(
        "trip", "The trip's state.", lambda p: p.trip.chart.state, str, None, tuple(TripState)
    )
    yield Signal("trips", "The number of finished trips.", lambda p: p.trips, int, slow=True)
    yield Signal(
        "doors_closed",
        "All doors are closed.",
        lambda p: p.doors.open is None if p.io.online else None,
        bool,
    )
    yield Signal(
        "nut_gap_mm",
        "The gap between the drive nut and the safety nut.",
        lambda p: p.guards.nut_gap_mm,
        limits=(0, s.nut.new_gap_mm),
    )
    yield Signal(
        "friction",
        "The thread's friction coefficient: the mean of the known zones.",
        lambda p: p.friction.mean,
        learned=True,
        slow=True,
    )
    yield Signal(
        "highest_friction",
        "The friction coefficient of the driest zone.",
        lambda p: max(p.friction.known, default=None),
        learned=True,
    )
    yield Signal(
        "self_locking",
        "The screw is self-locking. False: in some zone only the brake holds the load.",
        self_locking,
        bool,
        learned=True,
    )
    for zone in range(s.zones):
        yield Signal(
            f"zone_{zone}.friction",
            "The friction coefficient in one zone, counted from below.",
            in_zone(zone),
            learned=True,
            part="zone",
            slow=True,
        )


def _duty() -> Iterator[Call]:
    return itertools.cycle(
        [("go_to_landing", {"landing": landing}) for landing in (1, 2, 1, 0, 2, 0)]
    )


KIND = Kind(
    settings=PlatformSettings,
    declare=declare,
    mechanism=ScrewPlatform,
    margins=PlatformSettings.margins,
    examples={
        "screw_platform": Example(
            Path(__file__).with_name("example.toml"),
            _duty,
            ("height_m", "load_kg", "friction"),
            {"machines.platform1.twin.load_kg": 220},
        )
    },
    dimensions=dimensions,
    commissioning=COMMISSIONING,
)
