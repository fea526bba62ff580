"""What the guided check and the identification come to."""

from dataclasses import dataclass, field

Setting = bool | int | float


@dataclass(frozen=True)
class Mistake:
    name: str
    text: str


@dataclass
class Findings:
    mistakes: list[Mistake] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)
    measured: dict[str, float] = field(default_factory=dict)
    model: dict[str, float] = field(default_factory=dict)
    """What the plant file makes of the measured quantities."""
    settings: dict[str, Setting] = field(default_factory=dict)
    """Keys of the machine's table, with the values that would fit."""

    @property
    def complete(self) -> bool:
        return not self.mistakes and not self.unchecked

    def note(self, name: str, text: str) -> None:
        self.mistakes.append(Mistake(name, text))


def rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
