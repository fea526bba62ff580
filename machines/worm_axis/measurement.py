"""Analysing a backlash measurement that was made on a test rig."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from runtime import Columns, InputError

Array = NDArray[np.float64]

MOVES = ("requested_deg", "actual_deg")
COUNTS = ("motor_deg", "output_counts")

_LEAST_MOVE_DEG = 1e-9  # less is a spreadsheet's rounding of 0
_MOST_SCATTER_DEG = 0.1
_STEEPEST = 0.003
_PLAIN_SHARE = 0.8  # of the scatter, that a slope explains
_CLEAR_OF_TAKE_UP = 1.2


@dataclass(frozen=True)
class Analysis:
    """`error_deg` is drawn against `travel_deg`, with the points of each `direction` apart."""

    results: dict[str, float | int | None]
    travel_deg: Array
    error_deg: Array
    direction: Array
    """1 or -1, or 0 for a point that was left out."""
    flanks_deg: tuple[float, ...] = ()


def analyse_moves(columns: Columns) -> Analysis:
    """Compare each move's actual travel with the requested one."""
    requested, actual = (np.array(columns.values[name]) for name in MOVES)
    moved = np.abs(requested) >= _LEAST_MOVE_DEG
    if not moved.any():
        raise InputError(f"{columns.source}: has no moves. Add a row for each, below the header.")
    error = (actual - requested + 180) % 360 - 180
    results: dict[str, float | int | None] = {
        "moves": len(error),
        "mean_error_deg": float(np.abs(error).mean()),
        "mean_error_percent": float(100 * np.abs(error[moved] / requested[moved]).mean()),
        "max_error_deg": float(np.abs(error).max()),
    }
    return Analysis(results, requested, error, np.sign(requested))


def analyse_counts(columns: Columns, ratio: float, counts_per_turn: int) -> Analysis:
    """Fit two flanks to the readings, which must be in the order they were taken.

    Output less motor over ratio is constant on each flank, and the backlash is their distance.
    """
    motor, counts = (np.array(columns.values[name]) for name in COUNTS)
    travel = motor / ratio
    direction = _directions(travel)
    if not ((direction > 0).any() and (direction < 0).any()):
        raise InputError(
            f"{columns.source}: the motor never reverses. Add readings from both directions."
        )
    # The encoder may count either way round, and its wrap shows as a whole turn of error.
    errors = [
        np.unwrap(way * counts * 360 / counts_per_turn - travel, period=360) for way in (1, -1)
    ]
    error = min(errors, key=lambda candidate: float(np.ptp(candidate)))
    error = error - error[0]
    direction = _on_flanks(travel, error, direction)
    forward, backward = error[direction > 0], error[direction < 0]
    flanks = float(forward.mean()), float(backward.mean())
    off_flank = np.where(direction > 0, error - flanks[0], error - flanks[1]) * np.abs(direction)
    freedom = len(forward) + len(backward) - 2
    scatter = float(np.sqrt((off_flank**2).sum() / max(freedom, 1)))
    backlash = flanks[1] - flanks[0]
    if (slope := _slope(travel, off_flank, direction)) is not None:
        raise InputError(
            f"{columns.source}: the readings fit a ratio of {ratio / (1 + slope):.4g}, "
            f"not {ratio:g}. Check --ratio, and --counts-per-turn ({counts_per_turn})."
        )
    if scatter > _MOST_SCATTER_DEG or backlash < -scatter - 720 / counts_per_turn:
        worst = int(np.abs(off_flank).argmax())
        raise InputError(
            f"{columns.source}: the readings do not lie on two flanks; row {columns.rows[worst]} "
            f"is {abs(off_flank[worst]):.3f}° off. Check that row, the order of the rows, "
            f"--ratio ({ratio:g}) and --counts-per-turn ({counts_per_turn})."
        )
    uncertainty = scatter * float(np.sqrt(1 / len(forward) + 1 / len(backward)))
    results: dict[str, float | int | None] = {
        "readings": len(error),
        "readings_used": freedom + 2,
        "backlash_deg": max(0.0, backlash),
        "standard_error_deg": uncertainty if freedom else None,
        "scatter_deg": scatter if freedom else None,
    }
    return Analysis(results, travel, error, direction, flanks)


def _slope(travel: Array, off_flank: Array, direction: Array) -> float | None:
    """Return the flanks' common slope, if it is plain and too steep for a transmission error."""
    centred = np.zeros_like(travel)
    for way in (1, -1):
        centred[direction == way] = travel[direction == way] - travel[direction == way].mean()
    if not (spread := float(centred @ centred)):
        return None
    slope = float(centred @ off_flank) / spread
    explained = slope**2 * spread > _PLAIN_SHARE * float(off_flank @ off_flank)
    return slope if explained and abs(slope) > _STEEPEST and slope > -1 else None


def _directions(travel: Array) -> Array:
    """Return the way that the motor last moved before each reading; 0 until it has moved."""
    steps = np.sign(np.diff(travel, prepend=travel[:1]))
    last_move = np.maximum.accumulate(np.where(steps != 0, np.arange(len(steps)), 0))
    return np.asarray(steps[last_move], dtype=np.float64)


def _on_flanks(travel: Array, error: Array, direction: Array) -> Array:
    """Leave out readings taken while the play was being crossed, and place the first ones."""
    forward, backward = (float(np.median(error[direction == way])) for way in (1, -1))
    # A stroke starts at the reading before the direction changes.
    changes = np.flatnonzero(np.diff(direction, prepend=0))
    starts = np.zeros(len(travel), dtype=int)
    starts[changes] = changes - 1
    since_reversal = np.abs(travel - travel[np.maximum.accumulate(starts)])
    play = max(backward - forward, min(float(np.ptp(error)), 2 * (backward - forward)))
    kept = np.where(since_reversal > _CLEAR_OF_TAKE_UP * play, direction, 0.0)
    if not ((kept > 0).any() and (kept < 0).any()):
        kept = direction.copy()
    # Nothing says how the first position was reached: it counts if it lies on a flank.
    for way, flank in ((1, forward), (-1, backward)):
        kept[(direction == 0) & (np.abs(error - flank) < 0.15 * play)] = way
    return kept
