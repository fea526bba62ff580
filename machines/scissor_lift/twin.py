"""The scissor lift's twin: its I/O module, buttons, faults and violations round the hydraulics."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from machines.scissor_lift import config
from machines.scissor_lift.config import ScissorSettings
from machines.scissor_lift.geometry import CLOSED
from machines.scissor_lift.twin_hydraulics import TwinHydraulics
from runtime import SettingError, clamp
from runtime.machine import Value
from runtime.twin import PanelTwinSettings, Twin, Wire, Work

_TOP_STOP_M = 0.08
_HARD_LANDING_M_S = 0.1
_ANGLE_JUMP_DEG = 2.0


class ScissorTruth(PanelTwinSettings):
    load_kg: float = Field(0, ge=0, le=20_000, description="The load on the platform.")
    tilt_deg: float = Field(0, ge=-20, le=20, description="The base's tilt.")
    sinking_mm_h: float = Field(2, ge=0, le=1e5, description="The cylinder's sinking by leaks.")
    lost_motion_mm: float = Field(0.3, ge=0, le=50, description="The pins' play.")
    pump_delivery_percent: float = Field(
        100, ge=0, le=100, description="The pump's flow, as a share of a new pump's."
    )
    start_m: float = Field(0, ge=0, le=100, description="The start height, if above closed.")


class ScissorTwin(Twin[ScissorSettings, ScissorTruth]):
    settings_type = ScissorTruth
    faults = Twin.faults | {
        "hose_burst": "The hose bursts, and the fuse at the cylinder closes, until cleared.",
        "valve_stuck": "The proportional valve stays as it is, until cleared.",
        "lowering_valve_stuck": "The lowering valve is open, until cleared.",
        "angle_frozen": "The angle sensor repeats its last reading, until cleared.",
        "angle_jump": f"The angle sensor reads {_ANGLE_JUMP_DEG:g}° too much, until cleared.",
        "stroke_frozen": "The stroke sensor repeats its last reading, until cleared.",
        "pressure_broken": "The pressure sensor's wire is broken, until cleared.",
        "node_silent": "The I/O module's CAN cable is pulled, until cleared.",
    }
    violations = {  # noqa: RUF012
        "end_stop": "The lift ran into its top stop, or landed hard on the bottom one.",
        "too_fast": "For 0.2 s the platform went at over twice its rated speed.",
        "lifted_overload": "The lift raised over 120 % of its rated load by 0.5 m from the stop.",
        "raised_tilted": "The lift went on rising for two seconds while tilted.",
        "no_descent_pause": "The arms closed without the descent pause.",
        "oil_spilled": "The pump ran for a second into a burst hose.",
        "moving_at_torque_off": "The lift was still moving when the safety chain cut the power.",
    }

    def __init__(
        self,
        name: str,
        machine: ScissorSettings,
        settings: ScissorTruth,
        wires: Mapping[str, Wire],
        seed: int,
    ) -> None:
        super().__init__(name, machine, settings, wires, seed)
        self.io = self.make_io(machine.io)
        self.io.measure = self._analogue_inputs
        self.lift = TwinHydraulics(machine, self.rng)
        self._closed_m = self.lift.height_m
        self._offset_bar = self.rng.uniform(-0.1, 0.1)
        self._angle_deg = self._stroke_mm = self._paused_s = 0.0
        self._loaded_on_stop = self._must_pause = False
        self.apply_settings()
        self.lift.place(settings.start_m)

    @classmethod
    def check(cls, machine: ScissorSettings, settings: ScissorTruth) -> None:
        settings.require_buttons(["up", "down"])
        if settings.start_m > machine.frame.height_m:
            raise SettingError(
                "start_m", f"is {settings.start_m:g}. Give at most {machine.frame.height_m:g}."
            )

    def handles(self) -> list[str]:
        return ["load_kg", "tilt_deg"]

    def apply_settings(self) -> None:
        s, lift = self.settings, self.lift
        lift.top_kg = self.machine.platform_kg + s.load_kg
        lift.play_m, lift.leak_m_s = s.lost_motion_mm / 1000, s.sinking_mm_h / 3.6e6
        lift.delivery, lift.inertia_scale = s.pump_delivery_percent / 100, self.inertia_scale
        lift.friction = self.machine.hydraulics.seal_friction_percent / 100 * self.friction_scale

    def worn(self, more: float) -> dict[str, Any]:
        s, oil = self.settings, self.machine.hydraulics
        return {
            "sinking_mm_h": min(s.sinking_mm_h + more * oil.worn_sinking_mm_h, 1e5),
            "lost_motion_mm": min(s.lost_motion_mm + 0.5 * more * oil.worn_pins_mm, 50),
            "pump_delivery_percent": max(0.0, s.pump_delivery_percent - 10 * more),
        }

    def work(self) -> Work:
        here, top = self.lift.height_m, self.machine.frame.height_m
        yield "move_to", {"height_m": 0.9 * top if here < 0.7 * top else 0.45 * top}
        yield 70.0  # to see it sink
        for _ in range(2):  # the descent pause may end the first
            yield "move_to", {"height_m": min(here, top)}
            yield self.machine.pause_s + 0.5

    def set_fault(self, name: str, active: bool) -> None:
        super().set_fault(name, active)
        if name == "hose_burst":
            self.lift.burst_s = 0.0 if active else None
        self.lift.spool_stuck = "valve_stuck" in self.active
        self.lift.lowering_stuck = "lowering_valve_stuck" in self.active
        self.io.silent = "node_silent" in self.active

    def advance(self, dt_s: float) -> None:
        pins, io, live, held = self.machine.io, self.io, self.chain.powered, self.settings.buttons
        opening = clamp(io.analogue_output(pins.valve_channel) / config.VALVE_COUNTS, 0.0, 1.0)
        pump, lowering = (
            live and io.output(pin) for pin in (pins.pump_output, pins.lowering_output)
        )
        self.lift.advance(dt_s, opening * live, pump=pump, lowering=lowering)
        io.inputs = (
            self.common_inputs(pins)
            | self.settings.key << pins.key_input
            | ("reset" in held) << pins.reset_input
            | ("up" in held) << pins.up_input
            | ("down" in held) << pins.down_input
        )
        self._judge(pump=pump)
        self._judge_descent(dt_s)

    def truth(self) -> dict[str, Value]:
        lift, s = self.lift, self.settings
        return {
            "height_m": lift.height_m,
            "speed_m_s": lift.speed_m_s,
            "pressure_bar": lift.pressure_pa / 1e5,
            **{
                key: getattr(s, key)
                for key in (
                    "load_kg",
                    "tilt_deg",
                    "sinking_mm_h",
                    "lost_motion_mm",
                    "pump_delivery_percent",
                )
            },
        }

    def _analogue_inputs(self) -> list[float]:
        pins, lift, noise = self.machine.io, self.lift, self.rng.gauss
        if "angle_frozen" not in self.active:
            self._angle_deg = (
                math.degrees(lift.angle)
                + noise(0, 0.002)
                + _ANGLE_JUMP_DEG * ("angle_jump" in self.active)
            )
        if "stroke_frozen" not in self.active:
            self._stroke_mm = 1000 * lift.piston_m + noise(0, 0.04)
        bar = lift.pressure_pa / 1e5 * (lift.burst_s is None) + self._offset_bar + noise(0, 0.1)
        values = [0.0] * 8
        for channel, counts in (
            (pins.pressure_analogue, bar * config.COUNTS_PER_BAR),
            (pins.angle_analogue, self._angle_deg * config.COUNTS_PER_DEG),
            (pins.stroke_analogue, self._stroke_mm * config.COUNTS_PER_MM),
            (pins.tilt_analogue, (self.settings.tilt_deg + noise(0, 0.02)) * config.COUNTS_PER_DEG),
        ):
            values[channel] = config.LIVE_ZERO + counts
        values[pins.tilt_analogue] += config.LEVEL - config.LIVE_ZERO
        if "pressure_broken" in self.active:
            values[pins.pressure_analogue] = 0
        return values

    def _judge(self, *, pump: bool) -> None:
        machine, lift, see = self.machine, self.lift, self.referee.see
        height_m, speed = lift.height_m, lift.speed_m_s
        if height_m > machine.frame.height_m + _TOP_STOP_M or lift.impact_m_s > _HARD_LANDING_M_S:
            see("end_stop")
        if abs(speed) > 2 * machine.speed_m_s:
            see("too_fast", 0.2)
        overloaded = self.settings.load_kg > 1.2 * machine.rated_load_kg
        self._loaded_on_stop = overloaded and (self._loaded_on_stop or lift.angle == CLOSED)
        if self._loaded_on_stop and height_m > self._closed_m + 0.5:
            see("lifted_overload")
        if speed > 0.02 and abs(self.settings.tilt_deg) > 1.1 * machine.max_tilt_deg:
            see("raised_tilted", 2.0)
        if pump and lift.burst_s is not None:
            see("oil_spilled", 1.0)
        if not self.chain.powered and abs(speed) > 0.02:
            see("moving_at_torque_off")

    def _judge_descent(self, dt_s: float) -> None:
        above_m = self.lift.height_m - self._closed_m - self.machine.pause_above_closed_m
        if above_m > 0.1:
            self._must_pause, self._paused_s = True, 0.0
        elif self._must_pause and abs(self.lift.speed_m_s) < 0.01:
            self._paused_s += dt_s
            self._must_pause = self._paused_s < self.machine.pause_s
        elif self._must_pause and above_m < -0.08:
            self.referee.see("no_descent_pause")
