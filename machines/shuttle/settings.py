"""The tables of a shuttle's settings, key by key. config.py puts them together and checks them."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from machines.mechanics import Thread
from machines.shuttle.linkage import Linkage
from runtime import SettingError, Settings, inherited
from runtime.devices import (
    DriveSettings,
    EncoderSettings,
    IoSettings,
    LinearSensorSettings,
    analogue,
    digital,
)
from runtime.motion import MotorSettings

DEAD_CENTRE_MARGIN_DEG = 3.0
_STATION_M = 0.13


class Motor(MotorSettings):
    rated_torque_nm: float = inherited(MotorSettings, "rated_torque_nm", 1.7)
    rated_speed_rpm: float = Field(3000, ge=100, le=2e4, description="The lift runs no faster.")
    max_torque_nm: float = inherited(MotorSettings, "max_torque_nm", 7)
    stall_torque_nm: float = Field(
        20.0823, gt=0, le=1e4, description="Its line: M = this − slope·ω."
    )
    slope_nm_s: float = Field(0.0583, gt=0, le=100, description="Its line's slope, per rad/s.")
    inertia_kg_m2: float = inherited(MotorSettings, "inertia_kg_m2", 0.002, ge=1e-5, le=1)
    friction_nm: float = inherited(MotorSettings, "friction_nm", 0.05, le=10)
    heat_time_s: float = Field(120, ge=5, le=1e4, description="The time constant of its I²t.")

    @property
    def rated_speed_rad_s(self) -> float:
        return self.rated_speed_rpm * math.tau / 60

    def speed_at(self, torque_nm: float) -> float:
        """Return the speed in rad/s at which its line gives this torque."""
        return (self.stall_torque_nm - torque_nm) / self.slope_nm_s


class Drive(DriveSettings):
    modes = ("csp", "ip", "csv")  # proofs and weighing go by the torque of an exactly timed motion

    node: int = inherited(DriveSettings, "node", 1)


class LiftDrive(Drive):
    node: int = inherited(Drive, "node", 5)


class DistanceSensor(EncoderSettings):
    node: int = inherited(EncoderSettings, "node", 2)
    zero_counts: int = Field(30_000, ge=0, lt=1 << 31, description="Its reading at the entry.")
    reversed: bool = Field(True, description="It counts down away from the entry.")
    count_mm: float = Field(1, ge=0.001, le=2, description="The length of a count.")


class HeightSensor(LinearSensorSettings):
    node: int = inherited(LinearSensorSettings, "node", 4)
    zero_counts: int = Field(1000, ge=0, lt=1 << 31, description="Its reading with the deck down.")


class Io(IoSettings):
    front_pallet_input: int = digital(1, "High: a pallet is above the end far from the entry.")
    rear_pallet_input: int = digital(2, "High: a pallet is above the other end.")
    top_limit_input: int = digital(3, "High: the lift is short of its upper end switch.")
    bottom_limit_input: int = digital(4, "High: the lift is short of its lower end switch.")
    parking_brake_output: int = digital(0, "High: the wheels' brake is open.")
    motor_brake_output: int = digital(1, "High: the brake of the motor that lifts is open.")
    travel_clutch_output: int = digital(2, "High: closed.")
    lift_clutch_output: int = digital(3, "High: closed.")
    front_gap_analogue: int = analogue(0, "Look-ahead, in mm plus 1000; less is a broken wire.")
    rear_gap_analogue: int = analogue(1, "The same, towards the entry.")
    charge_analogue: int = analogue(2, "The battery's state of charge, in 0.01 %.")
    current_analogue: int = analogue(3, "The battery's current, in 0.01 A drawn.")
    travel_coil_analogue: int = analogue(4, "The clutch's coil current, in mA.")
    lift_coil_analogue: int = analogue(5, "The clutch's coil current, in mA.")


class Lane(Settings):
    order: Literal["lifo", "fifo"] = Field(
        "lifo", description="Pallets leave at the entry, or at the far end."
    )
    length_m: float = Field(30, ge=2, le=200, description="From the entry pallet's outer face.")
    pallet_depth_m: float = Field(1.2, ge=0.5, le=2.5, description="Along the lane.")
    gap_m: float = Field(0.05, ge=0.05, le=0.5, description="Between pallets.")
    sensor_spacing_m: float = Field(1.12, ge=0.3, le=2.5, description="Of the two upward sensors.")
    look_ahead_m: float = Field(3, ge=1, le=30, description="How far those sensors see.")
    forklift_wait_s: float = Field(30, ge=0, le=600, description="A job waits this long for it.")

    @property
    def pitch_m(self) -> float:
        return self.pallet_depth_m + self.gap_m

    @property
    def end_m(self) -> float:
        """The middle of a pallet at the far end."""
        return self.length_m - self.pallet_depth_m

    def is_storage(self, middle_m: float) -> bool:
        """A pallet at the entry or the exit is the forklift's; any other counts as stored."""
        at_exit = self.order == "fifo" and middle_m > self.end_m - _STATION_M
        return middle_m > _STATION_M and not at_exit

    @property
    def places_m(self) -> list[float]:
        """Where pallets are stored, from the entry on. Entry and exit are kept free."""
        deepest = self.end_m - (self.pitch_m if self.order == "fifo" else 0)
        count = math.floor(deepest / self.pitch_m + 1e-9)
        return [deepest - number * self.pitch_m for number in reversed(range(count))]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.places_m:
            least = self.pallet_depth_m + self.pitch_m * (2 if self.order == "fifo" else 1)
            raise SettingError(
                "length_m", f"is {self.length_m:g}, with no place. Give at least {least:g}."
            )
        low, high = self.pallet_depth_m - 0.24, self.pallet_depth_m - 0.06
        if not low - 1e-9 <= self.sensor_spacing_m <= high + 1e-9:
            raise SettingError(
                "sensor_spacing_m",
                f"is {self.sensor_spacing_m:g}, but both sensors must be just under a pallet of "
                f"{self.pallet_depth_m:g} m. Give {low:.3g} to {high:.3g}.",
            )
        return self


class Travel(Settings):
    wheel_diameter_mm: float = Field(120, ge=30, le=1000, description="When new.")
    worn_wheel_diameter_mm: float = Field(116, ge=20, le=1000, description="Worn out.")
    ratio: float = Field(18, ge=1, le=500, description="Motor turns for a wheel turn.")
    inertia_kg_m2: float = Field(
        5e-4, ge=3e-4, le=1, description="Of gears and wheels, at the motor."
    )
    rolling_resistance: float = Field(
        0.013, ge=0, le=0.2, description="Force over weight, gears included."
    )
    empty_speed_m_s: float = Field(1.0, ge=0.05, le=3, description="Without a pallet.")
    loaded_speed_m_s: float = Field(0.6, ge=0.05, le=3, description="With the rated load.")
    empty_acceleration_m_s2: float = Field(0.6, ge=0.05, le=3, description="Without a pallet.")
    loaded_acceleration_m_s2: float = Field(0.3, ge=0.05, le=3, description="With the rated load.")
    jerk_m_s3: float = Field(3, ge=0.1, le=100, description="With any load.")
    quick_stop_m_s2: float = Field(1.5, ge=0.1, le=5, description="The ramp of a quick stop.")
    brake_n: float = Field(1500, ge=50, le=1e5, description="What the parking brake holds.")

    @property
    def m_per_rad(self) -> float:
        return self.wheel_diameter_mm / 2000 / self.ratio


class Lift(Settings):
    deck_kg: float = Field(40, ge=0, le=1000, description="What is lifted without a pallet.")
    clearance_mm: float = Field(10, ge=4, le=100, description="The deck meets a pallet here.")
    transfer_mm: float = Field(3, ge=0.5, le=20, description="It takes the weight over this.")
    acceleration_rad_s2: float = Field(1400, ge=50, le=1e5, description="Of the motor.")
    jerk_rad_s3: float = Field(20_000, ge=100, le=1e7, description="Of the motor.")
    feedforward: bool = Field(True, description="Send the model's torque to the drive.")


class Jacks(Settings):
    stroke_mm: float = Field(50, ge=20, le=300, description="Of the deck.")
    ratio: float = Field(7.5, ge=1, le=100, description="Motor turns for a screw turn.")
    lead_mm: float = Field(3, ge=0.5, le=40, description="Of the trapezoidal screw.")
    mean_diameter_mm: float = Field(14.5, ge=5, le=100, description="Of its thread.")
    friction: float = Field(0.145, gt=0, le=0.4, description="Coefficient in the thread.")
    idle_torque_nm: float = Field(0.12, ge=0, le=10, description="Of the lift side, at the motor.")
    inertia_kg_m2: float = Field(
        2e-4, ge=1.5e-4, le=1, description="Of the lift side, at the motor."
    )

    @property
    def thread_mm(self) -> Thread:
        return Thread(self.lead_mm, self.mean_diameter_mm)

    @model_validator(mode="after")
    def _self_locking(self) -> Self:
        least = self.thread_mm.self_locking_friction
        if 0.8 * self.friction <= least:
            raise SettingError(
                "lead_mm",
                f"is {self.lead_mm:g}, which on a diameter of {self.mean_diameter_mm:g} mm "
                f"self-locks only above a friction of {least:.3f}; friction is {self.friction:g}, "
                "and may be a fifth less. With the clutch open the load would sink. "
                "Choose a finer lead.",
            )
        return self


class Clutches(Settings):
    coil_ma: float = Field(1000, ge=50, le=30_000, description="The current of a closed clutch.")
    closing_ms: float = Field(80, ge=5, le=250, description="When new. Twice this is worn out.")
    proof_nm: float = Field(3.3, gt=0, le=1e3, description="The travel clutch must hold this.")


class Crank(Settings):
    ratio: float = Field(403.2, ge=10, le=5000, description="Motor turns for a crank turn.")
    crank_mm: float = Field(30.5, ge=1, le=1000, description="The crank's length.")
    sweep_deg: float = Field(140, ge=10, le=180, description="Of the crank, from down to up.")
    pivot_x_mm: float = Field(-53, ge=-2000, le=2000, description="The crank's, from the rocker's.")
    pivot_y_mm: float = Field(
        51.9, ge=-2000, le=2000, description="The crank's, from the rocker's."
    )
    rod_mm: float = Field(77.5, ge=1, le=2000, description="From crank to rocker.")
    rocker_mm: float = Field(73, ge=1, le=2000, description="From its pivot to the rod.")
    arm_mm: float = Field(146, ge=1, le=4000, description="From that pivot to the deck.")
    efficiency: float = Field(0.92, ge=0.55, le=1, description="Of gearbox and linkage.")

    @property
    def linkage(self) -> Linkage:
        return Linkage(
            self.pivot_x_mm,
            self.pivot_y_mm,
            self.crank_mm,
            self.rod_mm,
            self.rocker_mm,
            self.arm_mm,
        )

    def require_room(self, margin_deg: float) -> None:
        """Raise unless it closes and keeps rising over its sweep and `margin_deg` more."""
        linkage = self.linkage
        reach = linkage.reach()
        if math.degrees(reach) > self.sweep_deg + margin_deg:
            return
        if not linkage.closes(reach):
            raise SettingError(
                "rod_mm",
                f"is {self.rod_mm:g}, and the linkage cannot close at {math.degrees(reach):.1f}°: "
                f"the crank's pin is {math.hypot(*linkage.pin(reach)):.1f} mm from the rocker's "
                f"pivot, but rod and rocker span {abs(self.rod_mm - self.rocker_mm):g} to "
                f"{self.rod_mm + self.rocker_mm:g} mm. Check the lengths.",
            )
        raise SettingError(
            "sweep_deg",
            f"is {self.sweep_deg:g}, but the linkage reaches dead centre at "
            f"{math.degrees(reach):.1f}°. "
            f"Give less than {math.degrees(reach) - margin_deg:.1f}, or check the lengths.",
        )


class Battery(Settings):
    packs: int = Field(2, ge=1, le=2, description="In parallel.")
    pack_ah: float = Field(40, ge=1, le=1000, description="Of one pack, when new.")
    voltage_v: float = Field(25.6, ge=10, le=100, description="Nominal.")
    idle_w: float = Field(25, ge=0.1, le=1000, description="Drawn at rest.")
    drive_efficiency: float = Field(0.8, ge=0.3, le=1, description="From battery to shaft.")
    reserve_percent: float = Field(10, ge=0, le=90, description="No job may use this.")

    @property
    def capacity_ah(self) -> float:
        return self.packs * self.pack_ah
