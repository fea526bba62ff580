"""A turntable's physics, behind a simulated drive and a simulated I/O module."""

import math
from collections.abc import Mapping

from mekik_turntable.control import TableSettings
from runtime.twin import Motor, Twin, TwinSettings, Wire

INERTIA_KG_M2, DRAG_NM_S = 5e-4, 1e-3  # at the motor


class TableTwin(Twin[TableSettings, TwinSettings]):
    faults = Twin.faults | {"guard_open": "Somebody opens the guard, until cleared."}

    def __init__(
        self,
        name: str,
        machine: TableSettings,
        settings: TwinSettings,
        wires: Mapping[str, Wire],
        seed: int,
    ) -> None:
        super().__init__(name, machine, settings, wires, seed)
        drive, io = machine.drive, machine.io
        motor = Motor(drive.counts_per_turn, 0.8, 1.5, 300, INERTIA_KG_M2)
        self.drive = self.make_drive(drive, motor)
        self.io = self.make_io(io)
        self.rad, self.rad_s = 5.0, 0.0

    def advance(self, dt_s: float) -> None:
        self.drive.torque_allowed = self.chain.powered
        steps = math.ceil(dt_s / 0.001)  # the drive's loops need that
        for _ in range(steps):
            torque_nm = self.drive.turn(dt_s / steps, self.rad, self.rad_s)
            torque_nm -= DRAG_NM_S * self.friction_scale * self.rad_s
            self.rad_s += torque_nm / (INERTIA_KG_M2 * self.inertia_scale) * dt_s / steps
            self.rad += self.rad_s * dt_s / steps
        self.drive.observe(self.rad)
        pins = self.machine.io
        self.io.inputs = (
            self.common_inputs(pins)
            | (self.truth()["position_deg"] > 340) << pins.home_input
            | ("guard_open" not in self.active) << pins.guard_input
        )
        self.referee.watch_motor(self.drive, None, self.chain)

    def truth(self) -> dict[str, float]:
        return {"position_deg": math.degrees(self.rad) / self.machine.ratio % 360}
