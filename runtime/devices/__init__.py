"""Drives, position sensors and I/O in physical terms. A bus fills them in, once a cycle."""

from runtime.devices.drive import Drive
from runtime.devices.encoder import Encoder
from runtime.devices.io_module import IoModule, Pin
from runtime.devices.settings import DriveSettings, EncoderSettings, IoSettings, analogue, digital

__all__ = [
    "Drive",
    "DriveSettings",
    "Encoder",
    "EncoderSettings",
    "IoModule",
    "IoSettings",
    "Pin",
    "analogue",
    "digital",
]
