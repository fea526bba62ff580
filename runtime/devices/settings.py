"""The plant file's tables for buses and devices."""

import struct
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from runtime.base.settings import Attachment, SettingError, Settings

ModeName = Literal["csp", "ip", "csv", "pv", "pp"]
"""The best comes first."""

WAIVERS = {
    "allow_no_heartbeat_consumer": "may run on if mekik dies",
    "allow_stale_frames": "may obey frames that waited while its cable was out",
    "allow_no_torque_feedback": "has no stall check and shows a jam only as a following error",
    "allow_no_stop_hold": "may let its load sag after a quick stop, until the brake holds",
    "allow_no_output_error_mode": "may keep its outputs on if mekik dies",
}
"""Each risk completes a sentence that starts with the device."""

_CODES = {"u8": "B", "i8": "b", "u16": "H", "i16": "h", "u32": "I", "i32": "i", "f32": "f"}


class BusSettings(Settings):
    interface: str = Field("socketcan", description="Any python-can interface.")
    channel: str | int = Field(description="The interface's channel, such as can0.")
    bitrate: int = Field(1_000_000, ge=10_000, le=1_000_000, description="The bit rate, in bit/s.")
    master_node: int = Field(127, ge=1, le=127, description="The node id of mekik's heartbeat.")
    heartbeat_timeout_ms: int = Field(
        100, ge=20, le=2000, description="Devices go safe after this long without mekik."
    )
    feedback_timeout_ms: int = Field(
        20, ge=2, le=1000, description="A device is lost after this long without its PDOs."
    )
    tx_queue_frames: int = Field(10, ge=4, le=1000, description="The interface's txqueuelen.")


class SdoSetting(Settings):
    index: int = Field(ge=0x1000, le=0xFFFF, description="The object that mekik writes at start.")
    sub: int = Field(0, ge=0, le=0xFF, description="The object's sub-index.")
    type: Literal["u8", "i8", "u16", "i16", "u32", "i32", "f32"] = Field(
        description="The object's data type."
    )
    value: float = Field(description="The value to write. It is read back.")

    @property
    def code(self) -> str:
        """The `struct` code of `word`."""
        return _CODES[self.type].replace("f", "I")

    @property
    def word(self) -> int:
        """The value as a whole number: a float goes as its bits."""
        return int.from_bytes(self._packed(), "little", signed=self.code.islower())

    def _packed(self) -> bytes:
        whole = self.type != "f32" and self.value.is_integer()
        return struct.pack("<" + _CODES[self.type], int(self.value) if whole else self.value)

    @model_validator(mode="after")
    def _fits(self) -> Self:
        try:
            self._packed()
        except (struct.error, OverflowError):
            raise SettingError(
                "value", f"is {self.value:.12g}, which {self.type} cannot hold. Check both."
            ) from None
        return self


def _identity(text: str) -> int | None:
    return Field(None, ge=0, lt=1 << 32, description=f"If given, the device's {text} must match.")


def _waiver(text: str) -> bool:
    return Field(False, description=f"A waiver: accept the device even if {text}.")


class DeviceSettings(Settings):
    """A table for one device."""

    keys_for: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """The machine's keys that scale with the device's "speed", "acceleration" or "steps"."""

    node: int = Field(ge=1, le=127, description="CANopen node id.")
    bus: str | None = Field(None, description="The device's bus, if that is not the machine's.")
    eds_file: Attachment | None = Field(
        None,
        description="The device's EDS or DCF file, for `mekik check`, its identity and its twin.",
    )
    vendor_id: int | None = _identity("0x1018:01")
    product_code: int | None = _identity("0x1018:02")
    serial_number: int | None = _identity("0x1018:04")
    boot_time_s: float = Field(10, ge=1, le=120, description="The device's longest boot time.")
    feedback_delay_cycles: int | None = Field(
        None, ge=0, le=2, description="How late the device answers SYNC, if mekik cannot tell."
    )
    sdo: list[SdoSetting] = Field([], max_length=50)

    def waivers(self) -> list[str]:
        """Return the keys of those that are set."""
        return [key for key in WAIVERS if getattr(self, key, False)]


class OutputSettings(DeviceSettings):
    """A table for a device that has outputs, and so must go safe by itself."""

    allow_no_heartbeat_consumer: bool = _waiver("it cannot notice that mekik has died")
    allow_stale_frames: bool = _waiver("it stays operational after it has lost mekik")


class DriveSettings(OutputSettings):
    """A table for a CiA 402 drive."""

    modes: ClassVar[tuple[ModeName, ...]] = get_args(ModeName)
    """Those that its kind of machine works in."""
    needs_torque: ClassVar[bool] = True
    """Its kind of machine is not safe without the actual torque."""
    load_may_hang: ClassVar[bool] = True
    """Its load may move by itself between the end of a quick stop and the brake's grip."""

    mode: ModeName = Field(
        "csp", description="The CiA 402 mode: cyclic, interpolated or, if the kind allows, profile."
    )
    velocity_unit: Literal["counts_s", "rpm"] | None = Field(
        None, description="counts_s or rpm, for a drive that does not report its unit in 0x60A9."
    )
    velocity_scale: float = Field(
        1, ge=1e-6, le=1e6, description="A factor on velocity_unit: 0.1 for tenths of an rpm."
    )
    acceleration_unit: Literal["counts_s2", "rpm_s", "turns_s2"] | None = Field(
        None, description="counts_s2, rpm_s or turns_s2, if the drive does not report it in 0x60AA."
    )
    acceleration_scale: float = Field(
        1, ge=1e-6, le=1e6, description="A factor on acceleration_unit."
    )
    own_ramp_rpm_s: float | None = Field(
        None, ge=1, le=1e8, description="The drive's own ramp, where mekik cannot set one."
    )
    rated_torque_counts: int | None = Field(
        None,
        ge=10,
        le=1 << 30,
        description="The drive's torque or current reading at rated torque, if that is not 1000.",
    )
    allow_no_torque_feedback: bool = _waiver("it reports neither torque nor current")
    allow_no_stop_hold: bool = _waiver("it lets go of the load at the end of a quick stop")
    counts_per_turn: int = Field(
        4096,
        ge=16,
        le=1 << 24,
        description="The motor encoder's counts per turn. Checked against the drive.",
    )
    reversed: bool = Field(False, description="The drive counts down as the position rises.")

    @model_validator(mode="after")
    def _allowed(self) -> Self:
        if self.mode not in self.modes:
            raise SettingError(
                "mode",
                f'is "{self.mode}", in which this kind of machine does not work. '
                f"Use one of: {', '.join(self.modes)}.",
            )
        if self.allow_no_torque_feedback and self.needs_torque:
            raise SettingError(
                "allow_no_torque_feedback",
                "is true, but this kind of machine is not safe without torque. Remove it.",
            )
        for name in ("velocity", "acceleration"):
            if getattr(self, f"{name}_scale") != 1 and not getattr(self, f"{name}_unit"):
                raise SettingError(f"{name}_scale", f"is given without {name}_unit. Add that.")
        return self


class EncoderSettings(DeviceSettings):
    """A table for a CiA 406 encoder."""

    zero_counts: int = Field(0, ge=0, lt=1 << 32, description="The sensor's count at position 0.")
    reversed: bool = Field(False, description="The sensor counts down as the position rises.")
    latency_ms: float = Field(0.1, ge=0, le=40, description="The reading's age at SYNC.")


class LinearSensorSettings(EncoderSettings):
    """A table for a sensor that measures a length."""

    count_mm: float = Field(0.1, ge=0.001, le=0.1, description="The distance per count.")


def digital(default: int | None, text: str) -> Any:
    """Make the field for a digital channel. With the default None, it may be left out."""
    return Field(default, ge=0, lt=32, description=text)


def analogue(default: int | None, text: str) -> Any:
    """Make the field for an analogue channel. With the default None, it may be left out."""
    return Field(default, ge=0, lt=8, description=text)


def channels_in(table: Settings, sort: str, prefix: str = "") -> dict[str, int]:
    """Return the set keys that end in `_input`, `_output` or `_analogue` (an input)."""
    return {prefix + k: value for k, value in table if k.endswith(f"_{sort}") and value is not None}


def require_distinct(channels_of: Callable[[str], dict[str, int]]) -> None:
    """Refuse two keys with one channel. The function gives the channels of each sort, by key."""
    for sort in ("input", "output", "analogue"):
        taken: dict[int, str] = {}
        for key, channel in channels_of(sort).items():
            if (other := taken.setdefault(channel, key)) != key:
                raise SettingError(key, f"is {channel}, like {other}. Give each its own channel.")


class IoSettings(OutputSettings):
    """A table for a CiA 401 module. Its channels' keys end in `_input`, `_output`, `_analogue`."""

    node: int = Field(3, ge=1, le=127, description="CANopen node id.")
    allow_no_output_error_mode: bool = _waiver("it cannot be told to switch off on an error")
    emergency_input: int = digital(0, "High: the emergency-stop chain is closed.")
    remote_input: int | None = digital(None, "The local/remote selector. Low: local control.")

    def channels(self, sort: str) -> dict[str, int]:
        """Return the channels of a sort, by key: "input", "output" or "analogue"."""
        return channels_in(self, sort)

    def count(self, sort: str) -> int:
        return 1 + max(self.channels(sort).values(), default=-1)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        require_distinct(self.channels)
        return self
