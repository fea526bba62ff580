"""Lowering the torque that a drive will give, until it restarts."""

from runtime.fieldbus import objects
from runtime.fieldbus.sdo import SdoClient


def ask(sdo: SdoClient) -> None:
    sdo.read(objects.MAX_TORQUE, optional=True)
    if sdo.value(objects.VENDOR) == objects.MAXON:
        sdo.read(objects.MAXON_NOMINAL_CURRENT, optional=True)
        sdo.read(objects.MAXON_CURRENT_LIMIT, optional=True)


def lower(sdo: SdoClient, share_of_rated: float) -> None:
    """It never raises the drive's own limit. A drive that has none is left as it is."""
    for entry, rated in (
        (objects.MAX_TORQUE, 1000),
        (objects.MAXON_CURRENT_LIMIT, sdo.value(objects.MAXON_NOMINAL_CURRENT)),
    ):
        if rated and (present := sdo.value(entry)) is not None:
            sdo.set(entry, min(present, round(share_of_rated * rated)))
