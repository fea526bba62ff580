"""The worm axis's mechanism: one general axis with a load encoder, and its backlash test."""

import math
from typing import Any

from machines.worm_axis import wear
from machines.worm_axis.config import WormSettings
from machines.worm_axis.model import DriveTrain
from machines.worm_axis.survey import Survey
from runtime.devices import Pin
from runtime.machine import Alarms, Hardware, Mechanism
from runtime.motion import Axis, AxisSpec, BacklashSpec, HomingSpec, Limits, Tolerances, Wiring

_KNOTS_PER_TOOTH = 12  # enough to follow an error that repeats with every turn of the worm
_MOST_KNOTS = 720
_WINDOW_DEG = 0.55


class WormAxis(Mechanism, version=1):
    axis: Axis
    tested_deg: list[float]
    """The last full test's backlash, for each sector that it reached."""
    _survey: Survey

    def __init__(self, settings: WormSettings, hardware: Hardware, alarms: Alarms) -> None:
        super().__init__(hardware, alarms)
        self.settings = settings
        axis_spec = _axis_spec(settings)
        self.axis = self.axes[""] = Axis(
            axis_spec, _wire_up(settings, hardware, axis_spec), hardware.cycle_s
        )
        assert self.axis.compensation
        self.estimate = self.axis.compensation.estimate
        self.tested_deg = []
        self._worn_deg = settings.gear.worn_backlash_deg
        self._survey = Survey(self.axis, self.estimate, settings.sectors)

    @property
    def adjustment_mm(self) -> float | None:
        """It follows what ordinary moves show since the test, so it is not given twice."""
        if not self.tested_deg:
            return None
        since = [value for value in self.estimate.by_sector if value is not None]
        return wear.adjustment_mm(self.settings.gear, [*self.tested_deg, *since])

    def move_to(self, position_deg: float) -> float:
        self.permit(self.axis.target_for(position_deg) - self.axis.trajectory.position)
        return self.axis.move_to(position_deg)

    def jog(self, speed_deg_s: float) -> float:
        self.permit(speed_deg_s)
        return self.axis.jog(speed_deg_s)

    def home(self) -> float:
        return self.axis.home()

    def check_measurement(self) -> None:
        self.permit(1)
        self.permit(-1)
        self.axis.require_reference()

    def measure_backlash(self) -> float:
        self.check_measurement()
        return self._survey.start()

    def forget_backlash(self) -> None:
        self.estimate.forget()
        self.tested_deg = []

    def supervise(self, causes: dict[str, str]) -> None:
        super().supervise(causes)
        backlash, limit = self.estimate.worst, self._worn_deg
        # It stays until the backlash is clearly less, so that scatter cannot make it flicker.
        threshold = 0.97 * limit if "worn" in self.alarms.active else limit
        if backlash is not None and backlash >= threshold:
            causes["worn"] = f"the backlash reaches {backlash:.3f}°; its limit is {limit:g}°"

    def work(self) -> bool:
        if not self.axis.at_rest:
            return False
        if self._survey.active:
            if (measured := self._survey.advance()) is None:
                return False
            self.estimate.replace(measured)
            self.tested_deg = list(measured.values())
        return True

    def halt(self) -> None:
        self._survey.cancel()
        super().halt()

    @property
    def build(self) -> str:
        s = self.settings
        zero = s.encoder.zero_counts if s.homing == "absolute" else f"{s.homing}@{s.home_deg:g}"
        gear = f"{s.gear.upstream_ratio:g}*{s.gear.teeth}/{s.gear.starts}"
        return f"{gear} {s.sectors} {zero}{'-' if s.encoder.reversed else '+'}"

    def export_learned(self) -> dict[str, Any]:
        return {"axes": super().export_learned(), "tested_deg": list(self.tested_deg)}

    def adopt_learned(self, values: dict[str, Any]) -> None:
        super().adopt_learned(values["axes"])
        self.tested_deg = list(values["tested_deg"])


def _axis_spec(settings: WormSettings) -> AxisSpec:
    s, gear = settings, settings.gear
    low, high = s.travel_deg
    return AxisSpec(
        unit="deg",
        counts_per_unit=s.drive.counts_per_turn * gear.ratio / 360,
        low=low,
        high=high,
        endless=s.endless,
        limits=Limits(s.max_speed_deg_s, s.max_acceleration_deg_s2, s.max_jerk_deg_s3),
        motor=s.drive.limits(s.motor_speed_deg_s, s.motor_acceleration_deg_s2),
        tolerances=Tolerances(
            in_position=s.in_position_deg,
            following=s.following_error_deg,
            following_lag_s=s.following_lag_ms / 1000,
            stall_s=s.stall_ms / 1000,
            disagreement=s.disagreement_deg,
        ),
        homing=HomingSpec(
            s.homing,
            s.home_deg,
            s.home_direction,
            search_speed=s.max_speed_deg_s / 2,
            creep_speed=s.max_speed_deg_s / 30,
        ),
        feedforward=DriveTrain.of(s).feedforward,
        brake_s=s.brake_ms / 1000,
        units_per_encoder_turn=360,
        backlash=BacklashSpec(
            s.compensation,
            encoder_step=s.encoder.step_deg,
            sectors=s.sectors,
            knots=min(_KNOTS_PER_TOOTH * gear.teeth, _MOST_KNOTS),
            upstream=gear.upstream_backlash_deg,
            coasting=math.degrees(DriveTrain.of(s).coasting),
            window=_WINDOW_DEG,
            windup=math.degrees(2 * s.load.friction_nm / gear.stiffness_nm_rad),
        ),
    )


def _wire_up(settings: WormSettings, hardware: Hardware, axis: AxisSpec) -> Wiring:
    pins = settings.io
    drive = hardware.add_drive("the drive", settings.drive, axis)
    encoder = hardware.add_encoder("the encoder", settings.encoder)
    encoder.least_counts_per_turn = math.floor(0.95 * 360 / settings.encoder.step_deg)
    io = hardware.add_io(pins)
    return Wiring(
        drive,
        encoder,
        brake=Pin(io, pins.brake_output),
        negative_limit=None if settings.endless else Pin(io, pins.negative_limit_input),
        positive_limit=None if settings.endless else Pin(io, pins.positive_limit_input),
        home_switch=Pin(io, pins.home_input),
    )
