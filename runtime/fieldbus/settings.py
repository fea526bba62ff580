"""The plant file's tables for buses and devices."""

import struct
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from runtime.errors import InputError
from runtime.fieldbus import objects
from runtime.fieldbus.eds import DeviceFile
from runtime.fieldbus.modes import MODES, ModeName
from runtime.fieldbus.objects import Entry
from runtime.settings import Attachment, SettingError, Settings

CHANNEL_SORTS = ("input", "output", "analogue")

_CODES = {"u8": "B", "i8": "b", "u16": "H", "i16": "h", "u32": "I", "i32": "i", "f32": "f"}
_ERROR_BEHAVIOUR = 0x1029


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


class SdoSetting(Settings):
    index: int = Field(ge=0x1000, le=0xFFFF, description="Of an entry that is written at start.")
    sub: int = Field(0, ge=0, le=0xFF, description="Its sub-index.")
    type: Literal["u8", "i8", "u16", "i16", "u32", "i32", "f32"] = Field(description="Its type.")
    value: float = Field(description="It is read back.")

    @property
    def entry(self) -> Entry:
        return Entry(self.index, self.sub, _CODES[self.type].replace("f", "I"), "from sdo")

    @property
    def word(self) -> int:
        """The value as `entry` carries it: a float goes as its bits."""
        return int.from_bytes(self._packed(), "little", signed=self.entry.signed)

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
    return Field(None, ge=0, lt=1 << 32, description=f"If given, {text} must hold it.")


class DeviceSettings(Settings):
    """A table for one CANopen device."""

    reserved: ClassVar[tuple[int, ...]] = ()
    """The indexes that `sdo` must leave alone, besides those of communication."""

    node: int = Field(ge=1, le=127, description="CANopen node id.")
    bus: str | None = Field(None, description="Its bus, if that is not the machine's.")
    eds_file: Attachment | None = Field(
        None, description="Its EDS or DCF file, for `mekik check`. It gives vendor and product."
    )
    vendor_id: int | None = _identity("0x1018:01")
    product_code: int | None = _identity("0x1018:02")
    serial_number: int | None = _identity("0x1018:04")
    sdo: list[SdoSetting] = Field([], max_length=50)

    def description(self) -> DeviceFile | None:
        return DeviceFile(self.eds_file, self.node) if self.eds_file else None

    def identity(self) -> dict[Entry, int]:
        """Return what the device must say of itself."""
        file = self.description()
        wanted = {entry: file.identity(entry) for entry in objects.IDENTITY[:2]} if file else {}
        own = self.vendor_id, self.product_code, self.serial_number
        for entry, value in zip(objects.IDENTITY, own, strict=True):
            wanted[entry] = wanted.get(entry) if value is None else value
        return {entry: value for entry, value in wanted.items() if value is not None}

    @model_validator(mode="after")
    def _usable(self) -> Self:
        try:
            self.identity()
        except InputError as error:
            raise SettingError("eds_file", f"is refused. {error}") from None
        for number, setting in enumerate(self.sdo, 1):
            index = setting.index
            if index in self.reserved or (index < 0x2000 and index != _ERROR_BEHAVIOUR):
                raise SettingError(
                    f"sdo[{number}].index",
                    f"is 0x{index:04X}, which mekik sets itself or must never write. Remove it.",
                )
        return self


class DriveSettings(DeviceSettings):
    """A table for a CiA 402 drive."""

    reserved = (
        *(0x6007, 0x6040, 0x605A, 0x6060, 0x6065, 0x607A, 0x6081),
        *(0x6083, 0x6084, 0x6085, 0x60B0, 0x60B1, 0x60B2, 0x60B8, 0x60C2, 0x60FF),
    )
    modes: ClassVar[tuple[ModeName, ...]] = tuple(MODES)
    """Those that its kind of machine works in."""

    mode: ModeName = Field(
        "csp", description="Cyclic position or velocity; or, if the kind allows, a profile mode."
    )
    velocity_unit: Literal["counts_s", "rpm"] | None = Field(
        None, description="counts_s or rpm, for a drive that does not tell it in 0x60A9."
    )
    acceleration_unit: Literal["counts_s2", "rpm_s", "turns_s2"] | None = Field(
        None, description="counts_s2, rpm_s or turns_s2, for one that does not tell it in 0x60AA."
    )
    allow_no_heartbeat_consumer: bool = Field(
        False, description="Use it even if it cannot notice that mekik has died."
    )
    counts_per_turn: int = Field(
        4096, ge=16, le=1 << 24, description="Of the motor encoder. Checked against the drive."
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
        return self


class EncoderSettings(DeviceSettings):
    """A table for a CiA 406 encoder."""

    reserved = (0x6003,)  # the preset

    zero_counts: int = Field(0, ge=0, lt=1 << 32, description="Its reading at position zero.")
    reversed: bool = Field(False, description="It counts down as the position rises.")
    latency_ms: float = Field(0.1, ge=0, le=5, description="How old its reading is at SYNC.")


class LinearSensorSettings(EncoderSettings):
    count_mm: float = Field(0.1, ge=0.001, le=0.1, description="The length of a count.")


def digital(default: int, text: str) -> int:
    """Make the field for a digital channel."""
    return Field(default, ge=0, lt=32, description=text)


def analogue(default: int, text: str) -> int:
    """Make the field for an analogue channel."""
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
    """A table for a CiA 401 module. Its channels' keys end in `_input`, `_output`, `_analogue`."""

    reserved = (0x6200, 0x6206, 0x6207, 0x6411, 0x6443, 0x6444)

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
