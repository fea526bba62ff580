"""OPC UA's status codes."""

from collections.abc import Sized

from asyncua import ua
from asyncua.common.utils import ServiceError

CODES = ua.StatusCodes


class Bad(ServiceError):
    """Fails one operation, or if nothing catches it, the whole request."""

    def __init__(self, code: int, reason: str = "") -> None:
        super().__init__(ua.UInt32(code))
        self.status = status(code)
        self.reason = reason or self.status.doc


def status(code: int = CODES.Good) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def check_count(operations: Sized | None, most: int) -> None:
    if not operations:
        raise Bad(CODES.BadNothingToDo)
    if len(operations) > most:
        raise Bad(CODES.BadTooManyOperations)
