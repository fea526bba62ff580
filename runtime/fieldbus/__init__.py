"""A CANopen master that is stepped by the cycle and never waits."""

from runtime.fieldbus.drive import Drive
from runtime.fieldbus.encoder import Encoder
from runtime.fieldbus.io_module import IoModule, Pin
from runtime.fieldbus.settings import DriveSettings, EncoderSettings, IoSettings, analogue, digital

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
