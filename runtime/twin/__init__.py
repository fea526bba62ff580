"""Simulated CANopen devices, their bus, and scenarios."""

from runtime.twin.drive import SimulatedDrive
from runtime.twin.encoder import SimulatedEncoder
from runtime.twin.io_module import SimulatedIo
from runtime.twin.machine import Twin, TwinSettings
from runtime.twin.servo_loop import Motor
from runtime.twin.wire import Wire

__all__ = [
    "Motor",
    "SimulatedDrive",
    "SimulatedEncoder",
    "SimulatedIo",
    "Twin",
    "TwinSettings",
    "Wire",
]
