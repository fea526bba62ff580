"""What the commissioning tools may do with the shuttle. They try its travel, and not its lift."""

from dataclasses import replace

from machines.shuttle.control import Shuttle
from runtime.devices import Pin
from runtime.machine import Commissioning, Trial
from runtime.motion import Axis

_STROKE_M = 0.05
_SPEEDS = (
    *(f"travel.{load}_speed_m_s" for load in ("empty", "loaded")),
    *(f"travel.{load}_acceleration_m_s2" for load in ("empty", "loaded")),
    "motor.rated_speed_rpm",
    "lift.acceleration_rad_s2",
)


def _in_metres(shuttle: Shuttle) -> Axis:
    """Control works in the motor's radians, and keeps the distance sensor apart from the axis."""
    body, s = shuttle.body, shuttle.body.settings
    wheels, model, radius = body.wheels_axis, body.travel.model, s.travel.m_per_rad
    motor, allowed = wheels.spec.motor, wheels.spec.tolerances
    spec = replace(
        wheels.spec,
        unit="m",
        counts_per_unit=wheels.spec.counts_per_unit / radius,
        high=s.lane.end_m,
        limits=model.limits(0.0),
        motor=replace(motor, speed=motor.speed * radius, acceleration=motor.acceleration * radius),
        tolerances=replace(allowed, following=allowed.following * radius),
        feedforward=lambda _, speed, rate: model.torque(speed / radius, rate / radius, 0.0),
        units_per_encoder_turn=s.distance_sensor.count_mm / 1000,
    )
    return wheels.remade(spec, replace(wheels.wiring, encoder=body.travel.sensor))


def _trials(shuttle: Shuttle) -> list[Trial]:
    body, pins = shuttle.body, shuttle.body.settings.io
    coupling = (pins.travel_clutch_output, pins.parking_brake_output) if body.clutches else ()
    return [
        Trial(
            "",
            _in_metres(shuttle),
            _STROKE_M,
            "away from the entry",
            "position_m",
            "travel.ratio",
            inertia_keys=["motor.inertia_kg_m2", "travel.inertia_kg_m2"],
            friction_keys=["travel.rolling_resistance", "motor.friction_nm"],
            interlocks={
                "the lift is on its lower end switch": Pin(body.io, pins.bottom_limit_input),
                "the lift is on its upper end switch": Pin(body.io, pins.top_limit_input),
            },
            outputs=[Pin(body.io, channel) for channel in coupling],
        )
    ]


COMMISSIONING = Commissioning(lambda _: _SPEEDS, _trials)
