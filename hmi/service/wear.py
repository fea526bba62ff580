"""Which part wears out next."""

import math
from collections.abc import Mapping
from typing import Any

Part = dict[str, Any]


def ranked(parts: Mapping[str, Part]) -> list[Part]:
    """Those without a forecast come last, the most worn first."""

    def urgency(part: Part) -> tuple[float, float]:
        left_s = part["time_left_s"]
        return math.inf if left_s is None else left_s, -(part["used_percent"] or 0)

    return sorted(({"part": name, **part} for name, part in parts.items()), key=urgency)
