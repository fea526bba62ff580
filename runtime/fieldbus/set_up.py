"""What a device's set-up comes to."""

from runtime.fieldbus.communication import Sign
from runtime.fieldbus.dialogue import Lack
from runtime.fieldbus.pdo import Pdo
from runtime.state import Record


class SetUp(Record, frozen=True):
    rpdos: tuple[Pdo, ...] = ()
    tpdos: tuple[Pdo, ...] = ()
    sign: Sign = "none"
    findings: Record | None = None
    """What its profile has found out."""
    identity: str = ""
    lacks: tuple[Lack, ...] = ()
    """If there are any, the rest may be incomplete."""
    unknown: tuple[str, ...] = ()
    """On paper, the entries whose values are left to the start."""
