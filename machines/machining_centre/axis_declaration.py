"""What each feed axis shows and takes, under its own name: `x.position_mm`, `x.jog`."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from machines.machining_centre.axes import AxisTable, LinearAxis, RotaryAxis, ScrewAxis
from machines.machining_centre.control import Mill
from machines.machining_centre.life import Fatigue
from machines.machining_centre.wear import WORN_FRICTION
from runtime.machine import (
    Alarm,
    Argument,
    Command,
    Declaration,
    Reaction,
    Signal,
    Value,
    WearIndicator,
    axis_alarms,
    drive_signal,
)

Read = Callable[[Any], Value]  # of a FeedAxis that has the part which it reads

_ALARMS = (
    Alarm(
        "motor_hot",
        Reaction.WARN,
        "A motor is near its rated temperature, by its I²t.",
        "Give it a rest. Moves that would overheat it are refused.",
    ),
    Alarm(
        "motor_overheated",
        Reaction.RAMP_STOP,
        "A motor is past its rated temperature, by its I²t.",
        "Let it cool, look for what loads it, then reset.",
    ),
    Alarm(
        "worn",
        Reaction.WARN,
        "A wear indicator of the axis has reached its limit.",
        "Inspect the part that is named; lubricate, adjust or replace it.",
    ),
)
_SCREW_ALARMS = (
    Alarm(
        "screw_hot",
        Reaction.WARN,
        "Some part of the screw is hotter than its limit.",
        "Check coolant, lubrication and preload, or lower the duty.",
    ),
    Alarm(
        "sensor_failed",
        Reaction.WARN,
        "The screw's temperature sensor reads what cannot be. The model runs on without it.",
        "Check the sensor and its wires.",
    ),
)
_PAIR_ALARMS = (
    Alarm(
        "skew",
        Reaction.QUICK_STOP,
        "The two motors are further apart than the structure bears.",
        "Look for a jam or a failed drive on one side, then reset and home.",
    ),
    Alarm(
        "unequal_torque",
        Reaction.RAMP_STOP,
        "One motor works much harder than the other, and sharing cannot even it out.",
        "Look for a binding screw, a dragging brake or a broken coupling, then reset.",
    ),
)


def declare_axis(name: str, axis: AxisTable) -> Declaration:
    def of_mill(signal: Signal) -> Signal:
        def read(mill: Mill) -> Value:
            return signal.read(mill.feeds[name])

        def available(mill: Mill) -> bool:
            return signal.is_available(mill.feeds[name])

        own = replace(signal, name=f"{name}.{signal.name}", read=read, part="axis")
        return replace(own, available=available) if signal.available else own

    wear = list(_wear(name, axis))
    alarms = _ALARMS + _SCREW_ALARMS * isinstance(axis, ScrewAxis)
    alarms += _PAIR_ALARMS * (len(axis.drives) > 1)
    signals = (*_motion(axis), *_drives(axis), *_screw(axis), *(signal for signal, _ in wear))
    return Declaration(
        tuple(map(of_mill, signals)),
        _commands(name, axis),
        (*axis_alarms(f"{name}."), *(replace(a, name=f"{name}.{a.name}") for a in alarms)),
        tuple(indicator for _, indicator in wear),
    )


def target_argument(name: str, axis: AxisTable, *, optional: bool = False) -> Argument:
    low, high = (-360, 360) if isinstance(axis, RotaryAxis) else axis.limits
    return Argument(name, "The target position.", low, high, optional=optional)


def _commands(name: str, axis: AxisTable) -> tuple[Command, ...]:
    unit, top = axis.unit, axis.max_speed

    def move_to(mill: Mill, **given: float) -> float:
        return mill.move_to(**{f"{name}_{unit}": given[f"position_{unit}"]})

    def jog(mill: Mill, **given: float) -> float:
        return mill.jog(name, given[f"speed_{unit}_s"])

    return (
        Command(
            f"{name}.move_to",
            "Move this axis alone. Sent again, it gives the move a new target.",
            move_to,
            (target_argument(f"position_{unit}", axis),),
            changes=(f"{name}.move_to",),
            check=Mill.check_homed,
        ),
        Command(
            f"{name}.jog",
            "Run for as long as it is renewed, up to the soft limit.",
            jog,
            (Argument(f"speed_{unit}_s", "The signed jog speed.", -top, top),),
            held=True,
            changes=(f"{name}.jog",),
        ),
    )


def _motion(axis: AxisTable) -> Iterator[Signal]:
    unit, travel = axis.unit, axis.travel_unit
    yield Signal(
        f"position_{unit}", "The load's position.", lambda f: f.position, limits=axis.limits
    )
    yield Signal(
        f"setpoint_{unit}",
        "The load's set-point.",
        lambda f: f.within_turn(f.reference) if f.homed else None,
        limits=axis.limits,
    )
    yield Signal("homed", "The axis has its reference.", lambda f: f.homed, bool)
    yield drive_signal(
        f"speed_{unit}_s",
        "The motor's speed, referred to the load.",
        lambda f: f.speed,
        axis.max_speed,
    )
    yield drive_signal(
        f"following_error_{travel}",
        "How far the motor is behind its set-point.",
        lambda f: f.axis.servo.following_error,
        axis.of_travel("following_error"),
    )
    yield drive_signal(
        f"compensation_{travel}",
        "How far the motor's set-point is ahead of the load's.",
        lambda f: f.axis.take_up.offset,
        axis.of_travel("disagreement"),
    )


def _drives(axis: AxisTable) -> Iterator[Signal]:
    most_nm = axis.motor.max_torque_nm
    yield drive_signal(
        "torque_nm", "The motor's torque.", lambda f: f.axis.wiring.drive.torque_nm, most_nm
    )
    if isinstance(axis, ScrewAxis) and axis.second_drive:
        yield drive_signal(
            "second_torque_nm",
            "The second motor's torque.",
            lambda f: f.axis.wiring.second_drive.torque_nm,
            most_nm,
        )
        yield drive_signal(
            "skew_mm",
            "How far the first motor is ahead of the second.",
            lambda f: f.axis.skew,
            axis.skew_limit_mm,
        )
    yield Signal(
        "motor_heat_percent",
        "The motor's heat, by I²t. Steady rated torque gives 100.",
        lambda f: 100 * f.duty.heat,
        limits=(0, 110),
        slow=True,
    )
    if axis.sinks:
        yield Signal(
            "parked", "The axis rests on its brakes until needed.", lambda f: f.duty.parked, bool
        )


def _screw(axis: AxisTable) -> Iterator[Signal]:
    if isinstance(axis, ScrewAxis):
        yield Signal(
            "temperature_c",
            "The screw's mean temperature, by its model.",
            lambda f: f.heat.mean_c,
            limits=(10, axis.screw.max_temperature_c),
            slow=True,
        )
        yield Signal(
            "growth_mm",
            "The screw's thermal growth, at the nut's present position.",
            lambda f: f.heat.growth_mm(f.axis.trajectory.position),
            limits=(-axis.disagreement_mm, axis.disagreement_mm),
            slow=True,
        )


def _wear(name: str, axis: AxisTable) -> Iterator[tuple[Signal, WearIndicator]]:
    def life(part: str) -> tuple[Signal, WearIndicator]:
        signal = Signal(
            f"{part}_life_used_percent",
            "The used share of the part's rated life, L10.",
            lambda f: 100 * f.wear.fatigue.used[part],
            limits=(0, 100),
        )
        return signal, WearIndicator(
            f"{name}.{signal.name}",
            0,
            100,
            count=lambda m, used: m.feeds[name].wear.set_life(part, used / 100),
        )

    def estimate(
        part: str, signal: Signal, new: float, limit: float
    ) -> tuple[Signal, WearIndicator]:
        indicator = WearIndicator(
            f"{name}.{signal.name}", new, limit, lambda m: m.feeds[name].wear.forget(part)
        )
        return replace(signal, limits=(0, limit), learned=True), indicator

    yield from map(life, Fatigue.parts(axis) if isinstance(axis, ScrewAxis) else ())
    friction = Signal(
        "friction_percent",
        "The friction against the model's, learned from steady strokes both ways.",
        lambda f: f.wear.friction.average.value and 100 * f.wear.friction.average.value,
    )
    yield estimate("friction", friction, 100, 100 * WORN_FRICTION)
    if isinstance(axis, LinearAxis) and axis.scale:
        backlash = Signal(
            "backlash_mm",
            "The backlash, learned from reversals.",
            lambda f: f.wear.backlash.estimate.overall,
        )
        yield estimate("backlash", backlash, axis.backlash_mm, axis.worn_backlash_mm)
