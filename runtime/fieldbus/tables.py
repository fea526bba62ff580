"""What CANopen makes of a device's table in the plant file: its file, identity and settings."""

from functools import lru_cache

from runtime.base.errors import InputError
from runtime.base.settings import Attachment, SettingError
from runtime.devices.settings import (
    DeviceSettings,
    DriveSettings,
    EncoderSettings,
    IoSettings,
    SdoSetting,
)
from runtime.fieldbus import objects
from runtime.fieldbus.eds import DeviceFile
from runtime.fieldbus.objects import Entry

_RAMPS = (0x6083, 0x6084, 0x6085)
_RESERVED: dict[type[DeviceSettings], tuple[int, ...]] = {
    DriveSettings: (
        *(0x6007, 0x6040, 0x605A, 0x6060, 0x6065, 0x607A, 0x6081),
        *(0x60B0, 0x60B1, 0x60B2, 0x60B8, 0x60C2, 0x60FF),
    ),
    EncoderSettings: (0x6003,),  # the preset outlives a power cut, and so would a mistake
    IoSettings: (0x6200, 0x6206, 0x6207, 0x6411, 0x6443, 0x6444),
}


def file_of(settings: DeviceSettings) -> DeviceFile | None:
    file = settings.eds_file
    return _opened(file.path, file.text, settings.node) if file else None


@lru_cache(32)
def _opened(path: str, text: str, node_id: int) -> DeviceFile:
    """Fitting goes through a device's set-up many times, and each asks for the same entries."""
    return DeviceFile(Attachment(path=path, text=text), node_id)


def entry_of(setting: SdoSetting) -> Entry:
    return Entry(setting.index, setting.sub, setting.code, "from sdo")


def named_identity(settings: DeviceSettings) -> dict[Entry, int]:
    """Return what the table's own keys say of the device."""
    keys = settings.vendor_id, settings.product_code, settings.serial_number
    return {e: value for e, value in zip(objects.IDENTITY, keys, strict=True) if value is not None}


def filed_identity(file: DeviceFile | None) -> dict[Entry, int]:
    found = {entry: file.identity(entry) for entry in objects.IDENTITY[:2]} if file else {}
    return {entry: value for entry, value in found.items() if value is not None}


def check_table(settings: DeviceSettings) -> None:
    """Raise `SettingError` for a file that is none, or a setting that could do harm."""
    try:
        filed_identity(file_of(settings))
    except InputError as error:
        raise SettingError("eds_file", f"is refused. {error}") from None
    reserved = [i for sort, some in _RESERVED.items() if isinstance(settings, sort) for i in some]
    if isinstance(settings, DriveSettings) and not settings.own_ramp_rpm_s:
        reserved += _RAMPS
    for number, setting in enumerate(settings.sdo, 1):
        index = setting.index
        if index in reserved or (index < 0x2000 and index != objects.ERROR_BEHAVIOUR.index):
            raise SettingError(
                f"sdo[{number}].index",
                f"is 0x{index:04X}, which mekik sets itself or must never write. Remove it.",
            )
