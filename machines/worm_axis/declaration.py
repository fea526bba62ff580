"""What the worm axis shows and takes: signals, commands, alarms and wear."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from machines.worm_axis.commissioning import COMMISSIONING
from machines.worm_axis.config import WormSettings
from machines.worm_axis.control import WormAxis
from machines.worm_axis.drawing import dimensions
from machines.worm_axis.sizing import margins
from runtime import clamp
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

Read = Callable[[WormAxis], Value]


def declare(settings: WormSettings) -> Declaration:
    gear = settings.gear
    return Declaration(
        signals=(*_motion_signals(settings), *_backlash_signals(settings)),
        commands=_commands(settings),
        alarms=(
            *axis_alarms(),
            Alarm(
                "worn",
                Reaction.WARN,
                "The backlash has reached its limit.",
                "Run measure_backlash and adjust the centre distance, or replace the gearbox.",
            ),
        ),
        wear=(
            WearIndicator(
                "backlash_deg",
                gear.new_backlash_deg,
                gear.worn_backlash_deg,
                WormAxis.forget_backlash,
            ),
        ),
    )


def _motion_signals(s: WormSettings) -> Iterator[Signal]:
    travel = s.travel_deg
    yield Signal("position_deg", "The load's position.", lambda w: w.axis.position, limits=travel)
    yield Signal("setpoint_deg", "The load's set-point.", lambda w: w.axis.setpoint, limits=travel)
    yield Signal("homed", "The axis has its reference.", lambda w: w.axis.feedback.referenced, bool)
    yield drive_signal(
        "speed_deg_s",
        "The motor's speed, referred to the output.",
        lambda w: w.axis.feedback.motor_speed,
        s.motor_speed_deg_s,
    )
    yield drive_signal(
        "following_error_deg",
        "How far the motor is behind its set-point.",
        lambda w: w.axis.servo.following_error,
        s.following_error_deg + s.motor_speed_deg_s * s.following_lag_ms / 1000,
    )
    yield drive_signal(
        "compensation_deg",
        "How far the motor's set-point is ahead of the load's.",
        lambda w: w.axis.take_up.offset,
        s.disagreement_deg,
    )
    torque = drive_signal(
        "torque_nm",
        "The motor's torque, if the drive reports it.",
        lambda w: w.axis.wiring.drive.torque_nm,
        s.drive.max_torque_nm,
    )
    yield replace(torque, available=lambda w: w.axis.wiring.drive.reports_torque)


def _backlash_signals(s: WormSettings) -> Iterator[Signal]:
    def in_sector(sector: int) -> Read:
        return lambda worm: worm.estimate.by_sector[sector]

    limits = (0.0, s.disagreement_deg)
    yield Signal(
        "backlash_deg",
        "The whole train's backlash, learned from reversals.",
        lambda w: w.estimate.overall,
        limits=limits,
        learned=True,
    )
    yield Signal(
        "backlash_valid",
        "Whether the backlash is known.",
        lambda w: w.estimate.overall is not None,
        bool,
    )
    yield Signal(
        "reversals", "The reversals used to learn backlash.", lambda w: w.estimate.reversals, int
    )
    yield Signal(
        "flank_held",
        "A standing load keeps the gear on one flank, so backlash cannot be seen.",
        lambda w: w.estimate.flank_held,
        bool,
    )
    yield Signal(
        "adjustment_mm",
        "How far to close the centre distance, by the last measure_backlash.",
        lambda w: w.adjustment_mm,
        limits=(-0.1, 0.5),
        learned=True,
    )
    for sector in range(s.sectors):
        yield Signal(
            f"sector_{sector}.backlash_deg",
            "The backlash in one sector, counted from 0° up.",
            in_sector(sector),
            limits=limits,
            learned=True,
            part="sector",
            slow=True,
        )


def _commands(s: WormSettings) -> tuple[Command, ...]:
    low, high = (-360, 360) if s.endless else s.travel_deg
    return (
        Command(
            "move_to",
            "Move the load to a position. Another move_to gives it a new target.",
            WormAxis.move_to,
            (Argument("position_deg", "The target position.", low, high),),
            changes=("move_to",),
            check=lambda worm: worm.axis.require_reference(),
        ),
        Command(
            "jog",
            "Turn for as long as it is renewed, up to the soft limit.",
            WormAxis.jog,
            (
                Argument(
                    "speed_deg_s",
                    "The signed jog speed.",
                    -s.max_speed_deg_s,
                    s.max_speed_deg_s,
                ),
            ),
            held=True,
            changes=("jog",),
        ),
        Command("home", "Find the reference. An absolute encoder has it already.", WormAxis.home),
        Command(
            "measure_backlash",
            "Measure the backlash in every sector, and advise an adjustment.",
            WormAxis.measure_backlash,
            role="maintainer",
            check=WormAxis.check_measurement,
        ),
    )


def _duty() -> Iterator[Call]:
    """Index to and fro, wandering over the whole travel."""
    rng, position = random.Random(1), 0.0
    while True:
        position = clamp(position + rng.choice((-1, 1)) * rng.uniform(5, 45), -160, 160)
        yield "move_to", {"position_deg": round(position, 1)}


KIND = Kind(
    settings=WormSettings,
    declare=declare,
    mechanism=WormAxis,
    margins=margins,
    examples={
        "worm_axis": Example(
            Path(__file__).with_name("example.toml"), _duty, ("position_deg", "backlash_deg")
        )
    },
    dimensions=dimensions,
    commissioning=COMMISSIONING,
)
