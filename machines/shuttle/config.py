"""The shuttle's table in the plant file, and the checks that need its models."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from machines.shuttle import settings
from machines.shuttle.model import LiftModel, TravelModel, ramp_length
from machines.shuttle.weighing import weighing_stretch
from runtime import SettingError
from runtime.devices import DeviceSettings
from runtime.machine import MachineSettings, Margin

CORRECTION_SHARE = 0.04
"""Of the travel motor's speed: what following the distance sensor may add."""
HEAT_OF_A_PALLET = 0.8
"""The most I²t that handling one may add."""

_ONLY_FOR = {"jacks": "clutches", "clutches": "clutches", "crank": "crank", "lift_drive": "crank"}


class ShuttleSettings(MachineSettings):
    drive_train: Literal["clutches", "crank"] = Field(
        "clutches",
        description="One motor, two clutches and screw jacks; or two motors and a crank.",
    )
    own_mass_kg: float = Field(250, ge=20, le=5000, description="The shuttle's own mass.")
    rated_load_kg: float = Field(
        1500, ge=50, le=10_000, description="The rated pallet mass. 5 % more is an overload."
    )
    brake_ms: float = Field(60, ge=0, le=1000, description="A brake's time to open or close.")
    lane: settings.Lane = settings.Lane.model_validate({})
    motor: settings.Motor = settings.Motor.model_validate({})
    travel: settings.Travel = settings.Travel.model_validate({})
    lift: settings.Lift = settings.Lift.model_validate({})
    jacks: settings.Jacks = settings.Jacks.model_validate({})
    clutches: settings.Clutches = settings.Clutches.model_validate({})
    crank: settings.Crank = settings.Crank.model_validate({})
    battery: settings.Battery = settings.Battery.model_validate({})
    drive: settings.Drive = settings.Drive.model_validate({})
    lift_drive: settings.LiftDrive = settings.LiftDrive.model_validate({})
    distance_sensor: settings.DistanceSensor = settings.DistanceSensor.model_validate({})
    height_sensor: settings.HeightSensor = settings.HeightSensor.model_validate({})
    io: settings.Io = settings.Io.model_validate({})

    @property
    def has_clutches(self) -> bool:
        return self.drive_train == "clutches"

    def devices(self) -> Iterator[tuple[str, str, DeviceSettings]]:
        found = super().devices()
        return (device for device in found if not (self.has_clutches and device[0] == "lift_drive"))

    def lift_model(self, friction_scale: float = 1.0) -> LiftModel:
        if self.has_clutches:
            return LiftModel.of_jacks(self.jacks, self.lift, self.motor, friction_scale)
        return LiftModel.of_crank(self.crank, self.lift, self.motor, friction_scale)

    def travel_model(self) -> TravelModel:
        return TravelModel(self.travel, self.motor, self.own_mass_kg, self.rated_load_kg)

    def margins(self) -> list[Margin]:
        return [margin for _, _, margin in self._demands()]

    def _demands(self) -> Iterator[tuple[str, str, Margin]]:
        """Yield each margin, with the key to blame and the remedy if it does not hold."""
        lift, travel, motor, rated = (
            self.lift_model(),
            self.travel_model(),
            self.motor,
            self.rated_load_kg,
        )
        loads = [rated * step / 10 for step in range(11)]
        weak = "rated_load_kg", "The motor is too weak: lower the load, or gear it down"
        raising = lift.raising_nm(rated)
        # The jacks work in short bursts, which I²t watches. The crank is built for steady torque.
        steady_nm = motor.max_torque_nm if self.has_clutches else motor.rated_torque_nm
        yield *weak, Margin("lift_torque_nm", raising, min(steady_nm, motor.stall_torque_nm / 2))
        speeding_nm = raising + lift.own_inertia * self.lift.acceleration_rad_s2
        yield *weak, Margin("lift_peak_torque_nm", speeding_nm, motor.max_torque_nm)
        yield *weak, Margin("travel_torque_nm", travel.torque(100, 0, rated), motor.rated_torque_nm)
        peak_nm = max(map(travel.peak_nm, loads))
        yield *weak, Margin("travel_peak_torque_nm", peak_nm, motor.max_torque_nm)
        for name, load in (("empty", 0.0), ("loaded", rated)):
            top = (
                min(motor.rated_speed_rad_s, motor.speed_at(travel.peak_nm(load)))
                * self.travel.m_per_rad
            )
            margin = Margin(
                f"{name}_speed_m_s", travel.limits(load).speed, top / (1 + CORRECTION_SHARE)
            )
            yield f"travel.{name}_speed_m_s", "Lower it", margin
        hardest = max(travel.limits(load).acceleration for load in loads)
        margin = Margin("deceleration_m_s2", 1.2 * hardest, self.travel.quick_stop_m_s2)
        yield "travel.quick_stop_m_s2", "A quick stop must be the shorter one: raise it", margin
        braking_m = max(ramp_length(travel.limits(load)) for load in loads)
        margin = Margin("look_ahead_m", braking_m + self.lane.pitch_m + 0.1, self.lane.look_ahead_m)
        yield "lane.look_ahead_m", "It must see a place and the braking distance: slow down", margin
        margin = Margin(
            "stroke_mm", lift.height_mm(weighing_stretch(lift, rated).top), lift.stroke_mm
        )
        yield "lift.clearance_mm", "Weighing needs more stroke above it", margin
        yield (
            "motor.heat_time_s",
            "One pallet would overheat it",
            Margin("heat_of_a_pallet", lift.handling_heat(rated), HEAT_OF_A_PALLET),
        )
        stopping_n = max(
            2 * (self.own_mass_kg + load) * travel.limits(load).acceleration for load in loads
        )
        margin = Margin("brake_n", stopping_n, self.travel.brake_n)
        yield "travel.brake_n", "After a power cut it must stop in half the planned way", margin
        sensor = self.distance_sensor
        if sensor.reversed:
            margin = Margin(
                "distance_range_m",
                self.lane.end_m + 0.1,
                sensor.zero_counts * sensor.count_mm / 1000,
            )
            yield "distance_sensor.zero_counts", "Its reading would pass zero: check it", margin
        if self.has_clutches:
            brake_nm = self.travel.brake_n * self.travel.m_per_rad
            margin = Margin("clutch_proof_nm", self.clutches.proof_nm, 0.7 * brake_nm)
            yield "clutches.proof_nm", "The parking brake must hold the proof: lower it", margin

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, train in _ONLY_FOR.items():
            if key in self.model_fields_set and self.drive_train != train:
                raise SettingError(key, f'is only for drive_train = "{train}". Remove it.')
        if not self.has_clutches:
            try:
                self.crank.require_room(settings.DEAD_CENTRE_MARGIN_DEG)
            except SettingError as error:
                raise SettingError(f"crank.{error.key}", error.problem) from None
        if not 0.9 <= self.travel.worn_wheel_diameter_mm / self.travel.wheel_diameter_mm < 1:
            raise SettingError(
                "travel.worn_wheel_diameter_mm",
                f"is {self.travel.worn_wheel_diameter_mm:g}. Give up to a tenth less than "
                f"wheel_diameter_mm ({self.travel.wheel_diameter_mm:g}).",
            )
        for key, remedy, margin in self._demands():
            margin.require(key, remedy)
        return self
