"""Heat in a steel shaft: what it holds, what it loses, and how it grows. SI units."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from machines.mechanics import GRAVITY

Array = NDArray[np.float64]
Rise = TypeVar("Rise", float, Array)

STEEL_KG_M3 = 7800.0
STEEL_J_KG_K = 460.0
STEEL_DIFFUSIVITY_M2_S = 45.0 / (STEEL_KG_M3 * STEEL_J_KG_K)
GROWTH_PER_K = 12e-6
_LAMINAR_UP_TO = 2300
_OIL_SHARE = 266 / 346  # of a preloaded screw bearing's torque at 1,000 rpm


@dataclass(frozen=True)
class Fluid:
    viscosity: float
    conductivity: float
    prandtl: float


AIR = Fluid(1.702e-5, 0.02662, 0.7255)  # at 40 °C, midway between a warm shaft and the room
WATER = Fluid(0.8e-6, 0.615, 5.45)  # at 30 °C
_AIR_K = 313.0
_WATER_J_M3_K = 4.16e6


def capacity(diameter: float, length: float) -> float:
    """In J/K. A bore, and the water in it, change that by a few percent."""
    return STEEL_KG_M3 * STEEL_J_KG_K * math.pi / 4 * diameter**2 * length


def air_nusselt(diameter: float, rise: Rise) -> Rise:
    """Churchill and Chu, in still air: (0.6 + 0.387·Ra^(1/6) / (1 + (0.559/Pr)^(9/16))^(8/27))²"""
    rayleigh = GRAVITY / _AIR_K * abs(rise) * diameter**3 / AIR.viscosity**2 * AIR.prandtl
    fluid = (1 + (0.559 / AIR.prandtl) ** (9 / 16)) ** (8 / 27)
    nusselt: Rise = (0.6 + 0.387 * rayleigh ** (1 / 6) / fluid) ** 2
    return nusselt


def air_conductance(diameter: float, length: float, rise: Rise) -> Rise:
    """In W/K: h·π·d·L, where h = Nu·k/d"""
    return air_nusselt(diameter, rise) * AIR.conductivity * math.pi * length


def water_reynolds(bore: float, flow: float) -> float:
    return 4 * flow / (math.pi * bore * WATER.viscosity)


def water_nusselt(bore: float, length: float, flow: float) -> float:
    """Hausen while the flow is laminar: 3.66 + 0.0668·Gz / (1 + 0.04·Gz^⅔). Then Gnielinski."""
    reynolds, prandtl = water_reynolds(bore, flow), WATER.prandtl
    if reynolds <= _LAMINAR_UP_TO:
        graetz = bore / length * reynolds * prandtl
        return 3.66 + 0.0668 * graetz / (1 + 0.04 * math.cbrt(graetz**2))
    eighth = (0.79 * math.log(reynolds) - 1.64) ** -2 / 8
    wall = 1 + 12.7 * math.sqrt(eighth) * (math.cbrt(prandtl**2) - 1)
    return eighth * (reynolds - 1000) * prandtl / wall


def wall_conductance(bore: float, length: float, flow: float) -> float:
    """In W/K, from the bore's wall to the water beside it."""
    return water_nusselt(bore, length, flow) * WATER.conductivity * math.pi * length


def water_capacity_rate(flow: float) -> float:
    """In W/K: ṁ·c"""
    return _WATER_J_M3_K * flow


def inlet_conductance(bore: float, length: float, flow: float) -> float:
    """In W/K against the inlet, since the water warms on its way: ṁ·c·(1 − exp(−h·A / ṁ·c))"""
    rate = water_capacity_rate(flow)
    return rate * (1 - math.exp(-wall_conductance(bore, length, flow) / rate))


def bearing_torque(at_1000_rpm: float, rpm: float) -> float:
    """Palmgren's: M0 + M1, where the oil's M0 goes with n^⅔ and the preload's M1 is constant."""
    return at_1000_rpm * (_OIL_SHARE * math.cbrt((rpm / 1000) ** 2) + 1 - _OIL_SHARE)
