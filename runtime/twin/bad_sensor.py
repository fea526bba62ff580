"""A sensor whose reading freezes, jumps or drifts."""

from typing import Self

from pydantic import Field, model_validator

from runtime.base.settings import SettingError, Settings


class BadSensor(Settings):
    encoder: str | None = Field(None, description="The key of an encoder, such as height_sensor.")
    analogue_input: int | None = Field(
        None, ge=0, lt=8, description="The channel of an analogue input, instead of an encoder."
    )
    frozen: bool = Field(False, description="The sensor repeats its last reading.")
    offset_counts: float = Field(0, ge=-1e9, le=1e9, description="The reading's offset.")
    drift_counts_s: float = Field(0, ge=-1e9, le=1e9, description="The offset's growth per second.")

    @model_validator(mode="after")
    def _one_sensor(self) -> Self:
        if (self.encoder is None) == (self.analogue_input is None):
            raise SettingError(
                "", "names no sensor, or two. Give either encoder or analogue_input."
            )
        return self


class Distortion:
    """Turns the counts that a sensor should give into those that it does."""

    def __init__(self, fault: BadSensor) -> None:
        self.age_s = 0.0
        self._fault = fault
        self._frozen_at: float | None = None

    def __call__(self, counts: float) -> float:
        fault = self._fault
        if fault.frozen and self._frozen_at is None:
            self._frozen_at = counts
        counts = counts if self._frozen_at is None else self._frozen_at
        return counts + fault.offset_counts + fault.drift_counts_s * self.age_s
