"""What the worm axis's test files share."""

import random

BACKLASHES = [0.02, 0.061, 0.12, 0.2, 0.3]
BOUNDS = {"none": (0.025, 0.036), "feedforward": (0, 0.004), "dual_loop": (0, 0.001)}


def errors(worm, moves, reach_deg, seed=1):
    rng = random.Random(seed)
    return [worm.move(rng.uniform(-reach_deg, reach_deg)) for _ in range(moves)]


def reverse(worm, times, seed=1):
    rng = random.Random(seed)
    for number in range(times + 1):
        worm.move(worm.signal("setpoint_deg") + (-1) ** number * rng.uniform(1, 10))
