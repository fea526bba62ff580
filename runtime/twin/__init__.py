"""Simulated CANopen devices, their bus, and scenarios."""

from runtime.twin.drive import SimulatedDrive
from runtime.twin.encoder import SimulatedEncoder
from runtime.twin.io_module import SimulatedIo
from runtime.twin.machine import STEP_S, PanelTwinSettings, Twin, TwinSettings, Work
from runtime.twin.referee import Referee
from runtime.twin.safety import Brake, SafetyChain
from runtime.twin.servo_loop import Motor
from runtime.twin.wire import Wire

__all__ = [
    "STEP_S",
    "Brake",
    "Motor",
    "PanelTwinSettings",
    "Referee",
    "SafetyChain",
    "SimulatedDrive",
    "SimulatedEncoder",
    "SimulatedIo",
    "Twin",
    "TwinSettings",
    "Wire",
    "Work",
]
