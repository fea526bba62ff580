"""Bounds on the work that one message can make, since asyncua codes it in the event loop."""

from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua import ua_binary

from hmi.asyncua_adapter.status_codes import CODES, Bad

_unpack_array = ua_binary.unpack_uatype_array
_ELEMENT_BYTES, _SCALAR_BYTES = 100, 30


class LimitedBuffer(Buffer):
    """A request from which only so many fields can be read, its copies included."""

    def __init__(self, source: Buffer, allowance: list[int]) -> None:
        super().__init__(source._data, source.cur_pos, len(source))
        self._allowance = allowance

    def read(self, size: int) -> bytes:
        self._allowance[0] -= 1
        if self._allowance[0] < 0 or size < 0:
            raise Bad(CODES.BadEncodingLimitsExceeded)
        return super().read(size)

    def copy(self, size: int = -1) -> Buffer:
        return LimitedBuffer(super().copy(size), self._allowance)


def estimated_bytes(data: ua.DataValue) -> int:
    """Return about how many bytes a value takes, without encoding it."""
    value = data.Value.Value if data.Value else None
    if isinstance(value, list):
        return _SCALAR_BYTES + _ELEMENT_BYTES * len(value)
    return _SCALAR_BYTES + (len(value) if isinstance(value, str | bytes) else 0)


def bound_the_decoder() -> None:
    """It holds for the whole process, and no value of mekik's is a matrix or an array of Null."""
    decoder: Any = ua_binary
    decoder.unpack_uatype_array = _unpack_sized_array
    decoder._reshape = lambda flat, _dimensions: flat


def _unpack_sized_array(sort: ua.VariantType, data: Any) -> Any:
    """A Null takes no bytes, so an array of them can claim any length."""
    if sort == ua.VariantType.Null:
        ua_binary.Primitives.Int32.unpack(data)
        return []
    return _unpack_array(sort, data)
