"""Dry friction."""

from runtime import clamp

GRAVITY = 9.81
"""In m/s²."""


def slide(push: float, friction: float, resistance: float) -> float:
    """Solve resistance·v = push − friction·sign(v), where dry friction may also hold v at 0."""
    if push > friction:
        return (push - friction) / resistance
    return (push + friction) / resistance if push < -friction else 0.0


def sliding(speed: float, fade: float) -> float:
    """Return the sign of `speed`, faded out below `fade`, where friction's sign is not certain."""
    return clamp(speed / fade, -1.0, 1.0)
