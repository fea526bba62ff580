"""The crank lift's design calculation: a lift from rest on the motor's own line."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from machines.mechanics import GRAVITY
from machines.shuttle.settings import Crank, Motor
from runtime import InputError

_LONGEST_S = 120.0
_PROBE_RAD = 1e-3


class CrankDesign(Crank):
    """On paper it may go right up to dead centre."""

    @model_validator(mode="after")
    def _works(self) -> Self:
        self.require_room(0)
        return self


@dataclass(frozen=True)
class CrankLift:
    results: dict[str, float]
    time_s: NDArray[np.float64]
    curves: dict[str, NDArray[np.float64]]
    """By their label, over `time_s`."""


def size_crank(crank: Crank, motor: Motor, load_kg: float) -> CrankLift:
    """J·θ̈ + ½·(dJ/dθ)·θ̇² = i·M − m·g·k, with J = Jm·i² + m·k², and no friction."""
    from scipy.integrate import solve_ivp  # slow to import, and never needed by control

    linkage, ratio, sweep = crank.linkage, crank.ratio, math.radians(crank.sweep_deg)

    def gains(angle: float) -> tuple[float, float]:
        slope = (linkage.gain(angle + _PROBE_RAD) - linkage.gain(angle - _PROBE_RAD)) / (
            2 * _PROBE_RAD
        )
        return linkage.gain(angle) / 1000, slope / 1000

    def acceleration(angle: float, speed: float) -> float:
        k, slope = gains(angle)
        driving = ratio * (motor.stall_torque_nm - motor.slope_nm_s * ratio * speed)
        inertia = motor.inertia_kg_m2 * ratio**2 + load_kg * k**2
        return (driving - load_kg * GRAVITY * k - load_kg * k * slope * speed**2) / inertia

    def at_top(time_s: float, state: NDArray[np.float64]) -> float:
        return float(state[0] - sweep)

    peak_nm = load_kg * GRAVITY * max(gains(angle)[0] for angle in np.linspace(0, sweep, 1401))
    at_top.terminal = True  # type: ignore[attr-defined]
    run = solve_ivp(
        lambda _, state: (state[1], acceleration(*state)),
        (0, _LONGEST_S),
        (0.0, 0.0),
        method="LSODA",
        events=at_top,
        dense_output=True,
        rtol=1e-7,
        atol=1e-9,
    )
    if run.status != 1:
        raise InputError(
            f"--load-kg is {load_kg:g}, which needs {peak_nm:.0f} Nm at the crank; the motor "
            f"stalls at {ratio * motor.stall_torque_nm:.0f} Nm, and does not lift it within "
            f"{_LONGEST_S:g} s. Lower the load, or change --ratio."
        )
    time_s = np.linspace(0, run.t[-1], 600)
    angles, speeds = run.sol(time_s)
    k, slope = np.array([gains(angle) for angle in angles]).T
    rising = k * np.array([*map(acceleration, angles, speeds)]) + slope * speeds**2
    results = {
        "stroke_mm": linkage.rise(sweep),
        "peak_crank_torque_nm": peak_nm,
        "available_crank_torque_nm": ratio * motor.rated_torque_nm,
        "lift_time_s": float(run.t[-1]),
        "peak_speed_mm_s": float(1000 * (k * speeds).max()),
        "dead_centre_deg": math.degrees(linkage.reach()),
    }
    curves = {
        "height (mm)": np.array([*map(linkage.rise, angles)]),
        "speed (mm/s)": 1000 * k * speeds,
        "acceleration (mm/s²)": 1000 * rising,
        "crank torque (Nm)": load_kg * (GRAVITY + rising) * k,
    }
    return CrankLift(results, time_s, curves)
