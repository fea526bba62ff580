"""The plant file's tables for buses and devices."""

from typing import Literal

from pydantic import Field

from runtime.settings import Settings


class BusSettings(Settings):
    interface: str = Field("socketcan", description="Any python-can interface.")
    channel: str | int = Field(description="The interface's channel, such as can0.")
    bitrate: int = Field(1_000_000, ge=10_000, le=1_000_000, description="Bits a second.")
    master_node: int = Field(127, ge=1, le=127, description="The node id of mekik's heartbeat.")
    heartbeat_timeout_ms: int = Field(
        100, ge=20, le=2000, description="Devices go safe after this long without mekik."
    )
    feedback_timeout_ms: int = Field(
        20, ge=2, le=1000, description="A device is lost after this long without its PDOs."
    )
    tx_queue_frames: int = Field(10, ge=4, le=1000, description="The interface's txqueuelen.")


class DeviceSettings(Settings):
    node: int = Field(ge=1, le=127, description="CANopen node id.")
    bus: str | None = Field(None, description="Its bus, if that is not the machine's.")


class DriveSettings(DeviceSettings):
    mode: Literal["csp", "csv"] = Field(
        "csp", description="Cyclic position, or cyclic velocity with the position loop in mekik."
    )
    counts_per_turn: int = Field(
        4096, ge=16, le=1 << 24, description="Of the motor encoder. Checked against the drive."
    )
    reversed: bool = Field(False, description="The drive counts down as the position rises.")


class EncoderSettings(DeviceSettings):
    zero_counts: int = Field(0, ge=0, lt=1 << 32, description="Its reading at position zero.")
    reversed: bool = Field(False, description="It counts down as the position rises.")
    latency_ms: float = Field(0.1, ge=0, le=5, description="How old its reading is at SYNC.")
