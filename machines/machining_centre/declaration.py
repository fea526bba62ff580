"""What the machining centre shows and takes: signals, commands, alarms and wear."""

import random
from collections.abc import Iterator
from pathlib import Path

from machines.machining_centre.axis_declaration import declare_axis, target_argument
from machines.machining_centre.commissioning import COMMISSIONING
from machines.machining_centre.config import MillSettings, margins
from machines.machining_centre.control import Mill
from machines.machining_centre.drawing import dimensions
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
)

_ALARMS = (
    Alarm(
        "spindle_overload",
        Reaction.RAMP_STOP,
        "The spindle stayed overloaded, although the feed was lowered.",
        "Check the tool and the depth of cut, then reset.",
    ),
    Alarm(
        "coolant_lost",
        Reaction.WARN,
        "The coolant valve is open, but nothing flows. The thermal models allow for that.",
        "Check the pump, the filter and the flow switch.",
    ),
    Alarm(
        "air_sensor_failed",
        Reaction.WARN,
        "The air's temperature sensor reads what cannot be, so room_c stands in for it.",
        "Check the sensor and its wires.",
    ),
)


def declare(settings: MillSettings) -> Declaration:
    whole = Declaration(tuple(_signals(settings)), _commands(settings), _ALARMS)
    return sum((declare_axis(name, axis) for name, axis in settings.axes.items()), whole)


def _signals(settings: MillSettings) -> Iterator[Signal]:
    yield Signal(
        "homed",
        "All axes have their reference.",
        lambda m: all(f.homed for f in m.feeds.values()),
        bool,
    )
    yield Signal(
        "override_percent", "The feed override.", lambda m: 100 * m.feed.override, limits=(1, 150)
    )
    if settings.io.spindle_analogue is not None:
        yield Signal(
            "spindle_load_percent",
            "The spindle's load, as a share of its rated power.",
            lambda m: m.feed.load_percent,
            limits=(0, settings.spindle.full_scale_percent),
        )
        yield Signal(
            "adaptive_feed_percent",
            "The share of the feed that the spindle's load allows.",
            lambda m: 100 * m.feed.adaptive,
            limits=(0, 100),
        )
    if settings.io.coolant_output is not None:
        yield Signal(
            "coolant_on", "The coolant valve is open.", lambda m: m.climate.valve_open, bool
        )
        yield Signal("coolant_flowing", "Coolant flows.", lambda m: m.climate.flowing, bool)


def _commands(settings: MillSettings) -> tuple[Command, ...]:
    targets = (
        target_argument(f"{name}_{axis.unit}", axis, optional=True)
        for name, axis in settings.axes.items()
    )
    feed = Argument(
        "feed_mm_s",
        "The feed along the linear axes' path. Unset: rapid.",
        0.01,
        1e4,
        optional=True,
        lasting=True,
    )
    return (
        Command("home", "Find every axis's reference, in the plant file's order.", Mill.home),
        Command(
            "move_to",
            "Move the given axes along a straight line. The others stay.",
            Mill.move_to,
            (*targets, feed),
            check=Mill.check_homed,
        ),
        Command(
            "set_override",
            "Scale the speed of this move and of later ones, up to the axes' limits.",
            Mill.set_override,
            (Argument("override_percent", "The feed override. 100 is as commanded.", 1, 150),),
            steers=True,
        ),
    )


def _duty() -> Iterator[Call]:
    """Work round a part, and now and then turn to another of its faces."""
    rng = random.Random(1)
    yield "home", {}
    while True:
        yield "move_to", {"a_deg": rng.choice((0, 5, 10)), "b_deg": rng.choice((0, 90, 180, 270))}
        for _ in range(4):
            reach = {"x_mm": 2000, "y_mm": 1200, "z_mm": 800, "z1_mm": 500}
            yield "move_to", {name: round(rng.uniform(0.1, 1) * mm) for name, mm in reach.items()}


KIND = Kind(
    settings=MillSettings,
    declare=declare,
    mechanism=Mill,
    margins=margins,
    examples={
        "machining_centre": Example(
            Path(__file__).with_name("example.toml"), _duty, ("x.position_mm", "x.temperature_c")
        )
    },
    dimensions=dimensions,
    commissioning=COMMISSIONING,
)
