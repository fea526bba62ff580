"""The rated life of rolling parts, which nine in ten of them reach. SI units."""

_RATED_TURNS = 1e6
_RATED_DISTANCE_M = 100e3
_ROLLERS = 10 / 3
_LIFT_OFF = 2**1.5


def ball_life_used(rating: float, load: float, turns: float) -> float:
    """Of a ball nut or a ball bearing, whose life is (C/F)³ · 10⁶ turns.

    Shares of life add up, so mixed loads act as their cubic mean.
    """
    return (load / rating) ** 3 * turns / _RATED_TURNS


def ball_rating(load: float, turns: float) -> float:
    """The rating that lasts so many turns: F · ∛(turns / 10⁶)"""
    return load * float((turns / _RATED_TURNS) ** (1 / 3))


def roller_life_used(rating: float, load: float, distance: float) -> float:
    """Of a roller guide, whose life is (C/P)^(10/3) · 100 km."""
    return float((load / rating) ** _ROLLERS) * distance / _RATED_DISTANCE_M


def roller_rating(load: float, distance: float) -> float:
    """The rating that lasts so far: P · (distance / 100 km)^0.3"""
    return load * float((distance / _RATED_DISTANCE_M) ** (1 / _ROLLERS))


def set_rating(rating: float, bearings: int) -> float:
    """Of bearings that carry a load together: i^0.7 · C"""
    return float(bearings**0.7) * rating


def with_preload(load: float, preload: float) -> float:
    """On the loaded half of a double nut: Fp · (1 + F / 2.83·Fp)^1.5, or F past lift-off."""
    if load >= _LIFT_OFF * preload:
        return load
    return preload * float((1 + load / (_LIFT_OFF * preload)) ** 1.5)
