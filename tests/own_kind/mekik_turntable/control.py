"""A turntable's keys in the plant file, and its mechanism."""

from typing import Any

from pydantic import Field

from runtime import motion
from runtime.devices import DriveSettings, IoSettings, Pin, digital
from runtime.machine import Alarms, Hardware, MachineSettings, Mechanism


class TableIo(IoSettings):
    home_input: int = digital(1, "High: on the switch.")
    guard_input: int = digital(2, "High: the guard is closed.")


class TableSettings(MachineSettings):
    stations: int = Field(6, ge=2, le=24, description="Evenly spaced.")
    ratio: float = Field(50, ge=10, le=100, description="Motor turns for a turn of the table.")
    drive: DriveSettings
    io: TableIo = TableIo()


class Table(Mechanism, version=1):
    moves: int = 0

    def __init__(self, settings: TableSettings, hardware: Hardware, alarms: Alarms) -> None:
        super().__init__(hardware, alarms)
        spec = motion.AxisSpec(
            unit="deg",
            counts_per_unit=settings.drive.counts_per_turn * settings.ratio / 360,
            low=0,
            high=360,
            endless=True,
            limits=motion.Limits(speed=90, acceleration=200, jerk=2000),
            motor=motion.MotorLimits(speed=120, acceleration=400, torque_nm=1),
            tolerances=motion.Tolerances(
                in_position=0.02, following=0.5, following_lag_s=0.02, stall_s=0.2, disagreement=1
            ),
            homing=motion.HomingSpec("switch", search_speed=30, creep_speed=3),
            feedforward=lambda position, speed, acceleration: 0.0,
            brake_s=0,
        )
        drive = hardware.add_drive("the drive", settings.drive, spec)
        io = hardware.add_io(settings.io)
        wiring = motion.Wiring(drive, home_switch=Pin(io, settings.io.home_input))
        self.axis = self.axes[""] = motion.Axis(spec, wiring, hardware.cycle_s)
        self._guard = Pin(io, settings.io.guard_input)
        self._pitch_deg = 360 / settings.stations

    def index(self, station: int) -> float:
        longest_s = self.axis.move_to(station * self._pitch_deg)  # or it raises Refused
        self.moves += 1
        return longest_s

    def count_moves(self, moves: float) -> None:
        self.moves = round(moves)

    def supervise(self, causes: dict[str, str]) -> None:
        super().supervise(causes)
        if self._guard.low:
            causes["guard_open"] = "the guard is open"

    def export_learned(self) -> dict[str, Any]:
        return {"moves": self.moves}

    def adopt_learned(self, values: dict[str, Any]) -> None:
        self.moves = values["moves"]
