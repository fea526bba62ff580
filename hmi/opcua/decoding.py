"""Keeps asyncua's decoder from making gigabytes out of a few bytes."""

from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary

_unpack_array = ua_binary.unpack_uatype_array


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
