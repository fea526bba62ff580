"""The twin's drive trains: motors, clutches, brakes, wheels and deck, joined up."""

import math

from machines.shuttle.config import ShuttleSettings
from machines.shuttle.twin_parts import Chassis, Coupling, Deck, Rotor, TwinClutch
from runtime.motion import MotorHeat
from runtime.twin import STEP_S, Brake, Motor, Referee, SafetyChain, SimulatedDrive, SimulatedIo

_TURNING_RAD_S = 10.0
_BRAKE_FOLLOWS_S = 0.1
_STOP_S = 0.95
_OVERHEATED = 1.3


def twin_motor(settings: ShuttleSettings, counts_per_turn: int, *, travels: bool) -> Motor:
    """One tuning has to serve every load, so the loops are soft."""
    motor = settings.motor
    return Motor(
        counts_per_turn,
        motor.rated_torque_nm,
        peak_torque_nm=1.45 * motor.max_torque_nm,
        max_speed_rad_s=1.05 * motor.rated_speed_rad_s,
        inertia_kg_m2=motor.inertia_kg_m2,
        position_gain_1_s=20 if travels else 30,
        speed_bandwidth_rad_s=500 if travels else 150,
        integral_corner_rad_s=20,
        stall_torque_nm=motor.stall_torque_nm,
        slope_nm_s=motor.slope_nm_s,
    )


class TwinMechanism:
    def __init__(
        self,
        settings: ShuttleSettings,
        drives: list[SimulatedDrive],
        io: SimulatedIo,
        referee: Referee,
    ) -> None:
        self.rotors = [Rotor(drive) for drive in drives]
        """The travel motor first, and the lift motor last. With clutches they are the same."""
        self.chassis = Chassis(settings)
        self.deck = Deck(settings)
        self.parking_brake, self.motor_brake = Brake(), Brake()
        self.heat = [
            MotorHeat(settings.motor.rated_torque_nm, settings.motor.heat_time_s, 0) for _ in drives
        ]
        self.clutches: dict[str, TwinClutch] = {}
        self._wheel_shaft, self._lift_shaft = Coupling(60, 0.15), Coupling(40, 0.08)
        if settings.has_clutches:
            self.clutches = {
                "travel": TwinClutch(self._wheel_shaft),
                "lift": TwinClutch(self._lift_shaft),
            }
        self._settings = settings
        self._io = io
        self._referee = referee
        self._jack_idle_nm = 0.0
        self._dropped_under_way = False
        self.model = settings.lift_model()

    def set_condition(self, friction_scale: float, inertia_scale: float) -> None:
        s = self._settings
        self.model = s.lift_model(friction_scale)
        self.chassis.rolling = s.travel.rolling_resistance * friction_scale
        self._jack_idle_nm = s.jacks.idle_torque_nm * friction_scale
        for rotor in self.rotors:
            rotor.inertia = s.motor.inertia_kg_m2 * inertia_scale
            rotor.friction_nm = s.motor.friction_nm * friction_scale

    def advance(self, dt_s: float, pallet_kg: float, chain: SafetyChain, *, supplied: bool) -> None:
        s, chassis, deck = self._settings, self.chassis, self.deck
        live = supplied and chain.powered
        self._switch(dt_s, live)
        deck.load(self.model, pallet_kg)
        chassis.mass_kg = (
            s.own_mass_kg + self.model.lifted_kg(deck.height_mm, pallet_kg) - s.lift.deck_kg
        )
        steps = math.ceil(dt_s / STEP_S - 1e-9)
        step = self._step_clutches if self.clutches else self._step_crank
        for _ in range(steps):
            step(dt_s / steps)
        deck.measure()
        brakes = [self.motor_brake] if self.clutches else [self.parking_brake, self.motor_brake]
        for rotor, brake, heat in zip(self.rotors, brakes, self.heat, strict=True):
            rotor.drive.observe(rotor.angle)
            rotor.drive.torque_allowed = chain.powered
            self._referee.watch_motor(rotor.drive, brake, chain, _STOP_S)
            heat.advance(rotor.drive.torque_nm, dt_s)
            if heat.share > _OVERHEATED:
                self._referee.see("motor_overheated")

    def _switch(self, dt_s: float, live: bool) -> None:
        s, pins, output, see = self._settings, self._settings.io, self._io.output, self._referee.see
        self.parking_brake.advance(dt_s, energised=live and output(pins.parking_brake_output))
        self.motor_brake.advance(dt_s, energised=live and output(pins.motor_brake_output))
        self.chassis.brake_nm = self.parking_brake.closed * s.travel.brake_n * s.travel.m_per_rad
        self.rotors[-1].brake_nm = self.motor_brake.closed * 2.3 * s.motor.rated_torque_nm
        if not self.clutches:
            return
        for clutch, channel, speed in (
            (self.clutches["travel"], pins.travel_clutch_output, self.chassis.wheel_speed),
            (self.clutches["lift"], pins.lift_clutch_output, self.deck.speed),
        ):
            switched = clutch.advance(dt_s, energised=live and output(channel))
            if switched and max(abs(speed), abs(self.rotors[0].speed)) > _TURNING_RAD_S:
                if not clutch.closed and (not live or self._io.dropped):
                    self._dropped_under_way = True  # which is allowed, if the brake follows
                else:
                    see("clutch_switched_while_turning")
        self._dropped_under_way &= not self.parking_brake.closed
        if self._dropped_under_way:
            see("clutch_switched_while_turning", _BRAKE_FOLLOWS_S)
        if all(clutch.closed for clutch in self.clutches.values()):
            see("both_clutches_closed")

    def _step_clutches(self, dt_s: float) -> None:
        rotor, chassis, deck = self.rotors[0], self.chassis, self.deck
        wheels_nm = self._wheel_shaft.torque(dt_s, rotor.speed, chassis.wheel_speed)
        lift_nm = self._lift_shaft.torque(dt_s, rotor.speed, deck.speed)
        rotor.step(dt_s, wheels_nm + lift_nm)
        if wheels_nm or chassis.speed_m_s or chassis.wheel_speed:
            chassis.step(dt_s, wheels_nm)
        if lift_nm or deck.speed or deck.weight_nm > deck.friction_nm:
            deck.step_jacks(dt_s, lift_nm, self._jack_idle_nm)

    def _step_crank(self, dt_s: float) -> None:
        (travel, lift), chassis, deck = self.rotors, self.chassis, self.deck
        wheels_nm = self._wheel_shaft.torque(dt_s, travel.speed, chassis.wheel_speed)
        travel.step(dt_s, wheels_nm)
        chassis.step(dt_s, wheels_nm)
        lift.step(dt_s, deck.weight_nm, deck.friction_nm, deck.inertia)
        deck.angle, deck.speed = lift.angle, lift.speed
