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
    rated_speed_rpm: float = Field(
        3000, ge=100, le=2e4, description="The motor's rated speed. The lift runs no faster."
    )
    max_torque_nm: float = inherited(MotorSettings, "max_torque_nm", 7)
    stall_torque_nm: float = Field(
        20.0823, gt=0, le=1e4, description="The stall torque of the motor: M = this − slope·ω."
    )
    slope_nm_s: float = Field(
        0.0583, gt=0, le=100, description="The motor's torque drop per rad/s."
    )
    inertia_kg_m2: float = inherited(MotorSettings, "inertia_kg_m2", 0.002, ge=1e-5, le=1)
    friction_nm: float = inherited(MotorSettings, "friction_nm", 0.05, le=10)
    heat_time_s: float = Field(120, ge=5, le=1e4, description="The motor's I²t time constant.")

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
    zero_counts: int = Field(
        30_000, ge=0, lt=1 << 31, description="The sensor's reading at the entry."
    )
    reversed: bool = Field(True, description="The sensor counts down away from the entry.")
    count_mm: float = Field(1, ge=0.001, le=2, description="The distance per count.")


class HeightSensor(LinearSensorSettings):
    node: int = inherited(LinearSensorSettings, "node", 4)
    zero_counts: int = Field(
        1000, ge=0, lt=1 << 31, description="The sensor's reading with the deck down."
    )


class Io(IoSettings):
    front_pallet_input: int = digital(1, "High: a pallet is above the deck's far end.")
    rear_pallet_input: int = digital(2, "High: a pallet is above the deck's entry end.")
    top_limit_input: int = digital(3, "High: the lift is short of its upper end switch.")
    bottom_limit_input: int = digital(4, "High: the lift is short of its lower end switch.")
    parking_brake_output: int = digital(0, "High: the wheels' brake is open.")
    motor_brake_output: int = digital(1, "High: the brake of the motor that lifts is open.")
    travel_clutch_output: int = digital(2, "High: the travel clutch is closed.")
    lift_clutch_output: int = digital(3, "High: the lift clutch is closed.")
    front_gap_analogue: int = analogue(
        0, "The look-ahead distance away from the entry, in mm plus 1000; less is a broken wire."
    )
    rear_gap_analogue: int = analogue(1, "The look-ahead towards the entry, in mm plus 1000.")
    charge_analogue: int = analogue(2, "The battery's state of charge, in 0.01 %.")
    current_analogue: int = analogue(3, "The battery's current, in 0.01 A drawn.")
    travel_coil_analogue: int = analogue(4, "The travel clutch's coil current, in mA.")
    lift_coil_analogue: int = analogue(5, "The lift clutch's coil current, in mA.")


class Lane(Settings):
    order: Literal["lifo", "fifo"] = Field(
        "lifo", description="Pallets leave at the entry (lifo), or at the far end (fifo)."
    )
    length_m: float = Field(
        30, ge=2, le=200, description="The lane's length, from the entry pallet's outer face."
    )
    pallet_depth_m: float = Field(1.2, ge=0.5, le=2.5, description="A pallet's depth.")
    gap_m: float = Field(0.05, ge=0.05, le=0.5, description="The gap between pallets.")
    sensor_spacing_m: float = Field(
        1.12, ge=0.3, le=2.5, description="The distance between the two upward pallet sensors."
    )
    look_ahead_m: float = Field(3, ge=1, le=30, description="The look-ahead sensors' range.")
    forklift_wait_s: float = Field(30, ge=0, le=600, description="A job's wait for the forklift.")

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
    wheel_diameter_mm: float = Field(120, ge=30, le=1000, description="A new wheel's diameter.")
    worn_wheel_diameter_mm: float = Field(
        116, ge=20, le=1000, description="The wheel diameter's wear limit."
    )
    ratio: float = Field(18, ge=1, le=500, description="Motor turns per wheel turn.")
    inertia_kg_m2: float = Field(
        5e-4, ge=3e-4, le=1, description="The inertia of gears and wheels, at the motor."
    )
    rolling_resistance: float = Field(
        0.013, ge=0, le=0.2, description="The rolling resistance coefficient, gears included."
    )
    empty_speed_m_s: float = Field(1.0, ge=0.05, le=3, description="The top speed when empty.")
    loaded_speed_m_s: float = Field(0.6, ge=0.05, le=3, description="The top speed at rated load.")
    empty_acceleration_m_s2: float = Field(
        0.6, ge=0.05, le=3, description="The acceleration without a pallet."
    )
    loaded_acceleration_m_s2: float = Field(
        0.3, ge=0.05, le=3, description="The acceleration with the rated load."
    )
    jerk_m_s3: float = Field(3, ge=0.1, le=100, description="The jerk limit, with any load.")
    quick_stop_m_s2: float = Field(1.5, ge=0.1, le=5, description="A quick stop's deceleration.")
    brake_n: float = Field(1500, ge=50, le=1e5, description="The parking brake's holding force.")

    @property
    def m_per_rad(self) -> float:
        return self.wheel_diameter_mm / 2000 / self.ratio


class Lift(Settings):
    deck_kg: float = Field(40, ge=0, le=1000, description="The mass lifted without a pallet.")
    clearance_mm: float = Field(
        10, ge=4, le=100, description="The lift height at which the deck meets a pallet."
    )
    transfer_mm: float = Field(
        3, ge=0.5, le=20, description="The stroke over which the deck takes a pallet's weight."
    )
    acceleration_rad_s2: float = Field(
        1400, ge=50, le=1e5, description="The motor's acceleration in a lift."
    )
    jerk_rad_s3: float = Field(20_000, ge=100, le=1e7, description="The motor's jerk in a lift.")
    feedforward: bool = Field(True, description="Send the model's torque to the drive.")


class Jacks(Settings):
    stroke_mm: float = Field(50, ge=20, le=300, description="The deck's stroke.")
    ratio: float = Field(7.5, ge=1, le=100, description="Motor turns per screw turn.")
    lead_mm: float = Field(3, ge=0.5, le=40, description="The trapezoidal screw's lead.")
    mean_diameter_mm: float = Field(14.5, ge=5, le=100, description="The thread's mean diameter.")
    friction: float = Field(0.145, gt=0, le=0.4, description="The thread's friction coefficient.")
    idle_torque_nm: float = Field(
        0.12, ge=0, le=10, description="The lift side's no-load torque, at the motor."
    )
    inertia_kg_m2: float = Field(
        2e-4, ge=1.5e-4, le=1, description="The lift side's inertia, at the motor."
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
    coil_ma: float = Field(1000, ge=50, le=30_000, description="A closed clutch's coil current.")
    closing_ms: float = Field(
        80, ge=5, le=250, description="A new clutch's closing time. Twice this is the wear limit."
    )
    proof_nm: float = Field(
        3.3, gt=0, le=1e3, description="The torque that the travel clutch must hold in its test."
    )


class Crank(Settings):
    ratio: float = Field(403.2, ge=10, le=5000, description="Motor turns per crank turn.")
    crank_mm: float = Field(30.5, ge=1, le=1000, description="The crank's length.")
    sweep_deg: float = Field(140, ge=10, le=180, description="The crank's angle from down to up.")
    pivot_x_mm: float = Field(
        -53, ge=-2000, le=2000, description="The x of the crank's pivot, from the rocker's pivot."
    )
    pivot_y_mm: float = Field(
        51.9, ge=-2000, le=2000, description="The y of the crank's pivot, from the rocker's pivot."
    )
    rod_mm: float = Field(77.5, ge=1, le=2000, description="The rod's length, crank to rocker.")
    rocker_mm: float = Field(73, ge=1, le=2000, description="The rocker's length, pivot to rod.")
    arm_mm: float = Field(146, ge=1, le=4000, description="The rocker's length, pivot to deck.")
    efficiency: float = Field(
        0.92, ge=0.55, le=1, description="The efficiency of gearbox and linkage."
    )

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
    packs: int = Field(2, ge=1, le=2, description="The number of packs in parallel.")
    pack_ah: float = Field(40, ge=1, le=1000, description="One pack's capacity when new.")
    voltage_v: float = Field(25.6, ge=10, le=100, description="The nominal voltage.")
    idle_w: float = Field(25, ge=0.1, le=1000, description="The power drawn at rest.")
    drive_efficiency: float = Field(
        0.8, ge=0.3, le=1, description="The efficiency from battery to motor shaft."
    )
    reserve_percent: float = Field(10, ge=0, le=90, description="The charge that no job may use.")

    @property
    def capacity_ah(self) -> float:
        return self.packs * self.pack_ah
