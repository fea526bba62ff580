"""The plant file's tables for buses and devices."""

from typing import Literal, Self

from pydantic import Field, model_validator

from runtime.settings import SettingError, Settings

CHANNEL_SORTS = ("input", "output", "analogue")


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


class LinearSensorSettings(EncoderSettings):
    count_mm: float = Field(0.1, ge=0.001, le=0.1, description="The length of a count.")


def digital(default: int, text: str) -> int:
    return Field(default, ge=0, lt=32, description=text)


def analogue(default: int, text: str) -> int:
    return Field(default, ge=0, lt=8, description=text)


def optional_digital(text: str) -> int | None:
    return Field(None, ge=0, lt=32, description=text)


def optional_analogue(text: str) -> int | None:
    return Field(None, ge=0, lt=8, description=text)


def channels_in(table: Settings, sort: str, prefix: str = "") -> dict[str, int]:
    """Return the set keys that end in `_input`, `_output` or `_analogue` (an input)."""
    return {prefix + k: value for k, value in table if k.endswith(f"_{sort}") and value is not None}


def require_distinct(channels: dict[str, int]) -> None:
    taken: dict[int, str] = {}
    for key, channel in channels.items():
        if (other := taken.setdefault(channel, key)) != key:
            raise SettingError(key, f"is {channel}, like {other}. Give each its own channel.")


class IoSettings(DeviceSettings):
    node: int = Field(3, ge=1, le=127, description="CANopen node id.")
    emergency_input: int = digital(0, "High: the emergency-stop chain is closed.")
    remote_input: int | None = optional_digital("A selector switch. Low: local control.")

    def channels(self, sort: str) -> dict[str, int]:
        return channels_in(self, sort)

    def count(self, sort: str) -> int:
        return 1 + max(self.channels(sort).values(), default=-1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for sort in CHANNEL_SORTS:
            require_distinct(self.channels(sort))
        return self
