"""The devices on CANopen: a master that is stepped by the cycle and never waits."""

from runtime.devices import (
    Drive,
    DriveSettings,
    Encoder,
    EncoderSettings,
    IoModule,
    IoSettings,
    Pin,
    analogue,
    digital,
)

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
