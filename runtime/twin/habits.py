"""Ways in which real devices differ, and which no EDS file tells of."""

from pydantic import Field

from runtime.base.settings import Settings


class Habits(Settings):
    device: str | None = Field(None, description="The affected device's key. Unset: all devices.")
    boot_s: float = Field(0, ge=0, le=300, description="The device's silent time after a reset.")
    feedback_delay_ms: float = Field(0, ge=0, le=1000, description="The extra delay of the PDOs.")
    boot_emergency: int = Field(
        0, ge=0, le=0xFFFF, description="An EMCY code sent after each boot, with nothing wrong."
    )
    segmented_sdo: bool = Field(False, description="The device answers each SDO read in segments.")
    padded_pdos: bool = Field(False, description="The device pads each PDO to eight bytes.")
    mode_delay_ms: float = Field(
        0, ge=0, le=10_000, description="How long a drive takes to change its mode."
    )
    starts_halted: bool = Field(
        False, description="A drive boots with Halt set, and keeps its mode until that is cleared."
    )


def merge(some: list[Habits]) -> Habits:
    """Of two values for one habit, the later one counts."""
    values = {k: v for one in some for k, v in one.model_dump(exclude_defaults=True).items()}
    return Habits.model_validate(values)
