"""The units that signals and arguments can have. A name's ending says which one it has."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    suffix: str
    symbol: str
    unece_code: str
    """From UNECE Recommendation 20, which OPC UA uses. Empty if it has none."""
    base_name: str
    """The base unit, as Prometheus spells it."""
    to_base: float = 1.0


_UNITS = (
    Unit("_deg_s", "°/s", "E96", "radians_per_second", math.pi / 180),
    Unit("_deg", "°", "DD", "radians", math.pi / 180),
    Unit("_mm_s", "mm/s", "C16", "meters_per_second", 1e-3),
    Unit("_mm_h", "mm/h", "H67", "meters_per_second", 1e-3 / 3600),
    Unit("_bar", "bar", "BAR", "pascals", 1e5),
    Unit("_mm", "mm", "MMT", "meters", 1e-3),
    Unit("_m_s", "m/s", "MTS", "meters_per_second"),
    Unit("_m", "m", "MTR", "meters"),
    Unit("_nm", "N·m", "NU", "newton_meters"),
    Unit("_kg", "kg", "KGM", "grams", 1e3),
    Unit("_s", "s", "SEC", "seconds"),
    Unit("_ms", "ms", "C26", "seconds", 1e-3),
    Unit("_percent", "%", "P1", "ratio", 1e-2),
    Unit("_percent_d", "%/d", "", "ratio_per_second", 1e-2 / 86_400),
    Unit("_c", "°C", "CEL", "celsius"),
    Unit("_ah", "A·h", "AMH", "coulombs", 3600),
)
SYMBOLS = {unit.suffix: unit.symbol for unit in _UNITS}


def unit_of(name: str) -> Unit | None:
    return next((unit for unit in _UNITS if name.endswith(unit.suffix)), None)
