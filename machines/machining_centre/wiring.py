"""Making the general axis, and its pitch correction, for one table of the plant file."""

import math

from machines.machining_centre.axes import RotaryAxis, ScrewAxis
from machines.machining_centre.model import RPM, AxisModel
from machines.machining_centre.thermal import ScrewHeat
from runtime.devices import IoModule, Pin
from runtime.machine import Hardware
from runtime.motion import (
    Axis,
    AxisSpec,
    Gantry,
    GantrySpec,
    HomingSpec,
    Limits,
    PitchCorrection,
    Tolerances,
    Wiring,
)

_COMPENSATING = 1.15  # times the load's top speed, the motor's
_FOLLOWING_LAG_S = 0.005
_STALL_S = 0.3
_CREEP_TURNS_S = 2.0
_UNEQUAL = 0.3  # of the rated torque


def pin(io: IoModule, channel: int | None) -> Pin | None:
    return None if channel is None else Pin(io, channel)


def build_axis(name: str, model: AxisModel, hardware: Hardware, io: IoModule) -> Axis:
    table, axis = model.table, _axis_spec(model)
    labels = (f"{name}'s drive", f"{name}'s second drive")
    first, *second = (hardware.add_drive(labels[n], d, axis) for n, d in enumerate(table.drives))
    scale, screws = table.load_scale, table if isinstance(table, ScrewAxis) else None
    wiring = Wiring(
        first,
        hardware.add_encoder(f"{name}'s scale", scale, linear=True) if scale else None,
        brake=pin(io, table.brake_output),
        negative_limit=pin(io, screws.negative_limit_input) if screws else None,
        positive_limit=pin(io, screws.positive_limit_input) if screws else None,
        home_switch=pin(io, table.home_input),
        second_drive=second[0] if second else None,
    )
    if not (screws and second):
        return Axis(axis, wiring, hardware.cycle_s)
    pair = GantrySpec(
        screws.skew_limit_mm,
        screws.second_index_mm,
        skew_per_nm=1 / (2 * model.racking * model.rad_per_unit),
        unequal_nm=_UNEQUAL * table.motor.rated_torque_nm,
        fighting_nm=min(2.5 * model.peak_torque_nm, table.motor.max_torque_nm),
    )
    return Gantry(axis, pair, wiring, hardware.cycle_s)


def build_correction(model: AxisModel, heat: ScrewHeat | None, cycle_s: float) -> PitchCorrection:
    """Without a measured table, it goes by the backlash and by how the axis gives way."""
    axis, weight = model.table, model.weight
    half = axis.of_travel("backlash") / 2 + model.give(model.guide_friction)
    modelled = weight.xs, [model.give(torque) for torque in weight.ys], [half] * len(weight.xs)
    return PitchCorrection(
        table.offsets(axis.travel_at) if (table := axis.pitch_table()) else modelled,
        axis.of_travel("disagreement"),
        cycle_s,
        turn=360 if isinstance(axis, RotaryAxis) else None,
        growth=heat.growth_mm if heat else None,
    )


def _axis_spec(model: AxisModel) -> AxisSpec:
    """The general axis works in travel: for the tilt, in millimetres of its screws."""
    table, limits, speed = model.table, model.limits, model.top_speed
    gain, turn = speed / limits.speed, math.tau / model.rad_per_unit
    low, high = map(table.travel_at, table.limits)
    return AxisSpec(
        unit=table.travel_unit,
        counts_per_unit=table.drive.counts_per_turn / turn,
        low=low,
        high=high,
        endless=isinstance(table, RotaryAxis),
        limits=Limits(speed, gain * limits.acceleration, gain * limits.jerk),
        motor=table.motor.limits(
            min(_COMPENSATING * speed, table.motor.max_speed_rpm * RPM / model.rad_per_unit),
            speed / table.quick_stop_s,
        ),
        tolerances=Tolerances(
            in_position=table.of_travel("in_position"),
            following=table.of_travel("following_error"),
            following_lag_s=_FOLLOWING_LAG_S,
            stall_s=_STALL_S,
            disagreement=table.of_travel("disagreement"),
        ),
        homing=HomingSpec(
            "absolute" if table.load_scale else "switch_index",
            table.travel_at(table.home),
            table.home_direction,
            search_speed=speed / 3,
            creep_speed=min(_CREEP_TURNS_S * turn, speed / 10),
        ),
        feedforward=model.torque,
        brake_s=table.brake_ms / 1000,
        units_per_encoder_turn=table.load_scale.count_mm if table.load_scale else 1.0,
        windup_s2=0.0 if table.compensation == "none" else model.load_inertia / model.stiffness,
    )
