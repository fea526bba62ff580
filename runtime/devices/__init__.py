"""Drives, position sensors and I/O in physical terms. A bus fills them in, once a cycle."""

from runtime.devices.drive import Drive
from runtime.devices.encoder import Encoder
from runtime.devices.io_module import IoModule, Pin
from runtime.devices.settings import (
    DeviceSettings,
    DriveSettings,
    EncoderSettings,
    IoSettings,
    LinearSensorSettings,
    analogue,
    channels_in,
    digital,
    require_distinct,
)

__all__ = [
    "DeviceSettings",
    "Drive",
    "DriveSettings",
    "Encoder",
    "EncoderSettings",
    "IoModule",
    "IoSettings",
    "LinearSensorSettings",
    "Pin",
    "analogue",
    "channels_in",
    "digital",
    "require_distinct",
]
