"""The scissor's analogue inputs, and what follows from them."""

from machines.mechanics import GRAVITY
from machines.scissor_lift import config
from machines.scissor_lift.config import ScissorSettings
from machines.scissor_lift.model import ScissorModel
from runtime import Stateful
from runtime.devices import IoModule

ON_STOP_M = 0.012
_HEIGHT_GAIN_1_S, _SPEED_GAIN_1_S2 = 30.0, 300.0
_SMOOTHING_S = 0.1
_PAYLOAD_S = 0.2


class Sensors(Stateful, version=1):
    """The arms' angle gives the height. The cylinder's stroke only checks it."""

    known: bool = False
    broken: str = ""
    height_m: float = 0.0
    speed_m_s: float = 0.0
    pressure_bar: float = 0.0
    tilt_deg: float = 0.0
    stroke_mm: float = 0.0
    smooth_bar: float = 0.0
    _read_mm: float = 0.0
    mismatch_mm: float = 0.0
    lost_mm: float = 0.0
    """The stroke less what the angle accounts for: as read, and smoothed."""
    payload_kg: float | None = None
    """Unknown on the bottom stop, which then carries part of the weight."""

    def __init__(self, settings: ScissorSettings, model: ScissorModel, io: IoModule) -> None:
        self._settings = settings
        self._model = model
        self._io = io
        self._channels = list(settings.io.channels("analogue").items())

    @property
    def on_stop(self) -> bool:
        return self.height_m < self._model.closed_m + ON_STOP_M

    @property
    def oil_mm(self) -> float:
        """The stroke that the oil would give without pressure. Only flow changes it."""
        oil = self._settings.hydraulics
        column_mm = self.stroke_mm + oil.dead_volume_l / oil.area_m2
        return self.stroke_mm + column_mm * self.smooth_bar / oil.bulk_modulus_bar

    def update(self, way: int, acceleration: float) -> None:
        io, model, dt_s = self._io, self._model, self._io.cycle_s
        raw = {
            key.removesuffix("_analogue"): io.analogue_inputs[n] - config.LIVE_ZERO
            for key, n in self._channels
        }
        self.broken = (
            next((name for name, counts in raw.items() if counts < -config.LIVE_ZERO / 2), "")
            if io.online
            else ""
        )
        if not io.online or self.broken:
            self.known, self.payload_kg = False, None
            return
        height_m = model.height_m(raw["angle"] / config.COUNTS_PER_DEG)
        stroke_mm = raw["stroke"] / config.COUNTS_PER_MM
        if not self.known:
            self.height_m, self.speed_m_s = height_m, 0.0
        share = min(1.0, dt_s / _SMOOTHING_S) if self.known else 1.0
        self.known = True
        self.height_m += self.speed_m_s * dt_s
        if not io.fresh:
            return
        surprise_m = height_m - self.height_m
        self.height_m += _HEIGHT_GAIN_1_S * dt_s * surprise_m
        self.speed_m_s += _SPEED_GAIN_1_S2 * dt_s * surprise_m
        self.pressure_bar = raw["pressure"] / config.COUNTS_PER_BAR
        self.smooth_bar += share * (self.pressure_bar - self.smooth_bar)
        tilt_deg = (raw["tilt"] + config.LIVE_ZERO - config.LEVEL) / config.COUNTS_PER_DEG
        self.tilt_deg += share * (tilt_deg - self.tilt_deg)
        self._read_mm = stroke_mm
        self.stroke_mm += share * (stroke_mm - self.stroke_mm)
        self.mismatch_mm = stroke_mm - model.stroke_mm(height_m)
        self.lost_mm += share * (self.mismatch_mm - self.lost_mm)
        self._weigh(way, acceleration)

    def catch_up(self) -> None:
        """A smoothed value that still trails a mended sensor would look like sinking."""
        self.stroke_mm, self.smooth_bar = self._read_mm, self.pressure_bar

    def _weigh(self, way: int, acceleration: float) -> None:
        if self.on_stop:
            self.payload_kg = None
            return
        friction = way * self._settings.hydraulics.seal_friction_percent / 100
        kg = self._model.payload_kg(
            self.height_m, self.pressure_bar, friction + acceleration / GRAVITY
        )
        before = kg if self.payload_kg is None else self.payload_kg
        self.payload_kg = before + self._io.cycle_s / _PAYLOAD_S * (kg - before)
