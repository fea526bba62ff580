"""What the scissor lift's test files share."""

import pytest

CLOSED_M = 0.96973
PAUSE_M = CLOSED_M + 0.6


def move(lift, height_m):
    """Return the worst share of speed error between the ramps, and the errors of stop and load."""
    call, off_speed, off_kg = lift.start("move_to", height_m=height_m), 0, 0
    flow = lift.machine.mechanism.flow
    while call.result == "running":
        lift.step()
        if abs(flow.reference.speed) > 0.15 - 1e-6:
            off_speed = max(off_speed, abs(abs(lift.speed) / 0.15 - 1))
        if lift.height > CLOSED_M + 0.02:
            off_kg = max(
                off_kg, abs(lift.machine.mechanism.sensors.payload_kg - lift.twin.settings.load_kg)
            )
    if call.reason.startswith("descent pause"):
        assert lift.height == pytest.approx(PAUSE_M, abs=0.005)
        lift.wait(3)
        return max(off_speed, (rest := move(lift, height_m))[0]), rest[1], max(off_kg, rest[2])
    assert call.result == "done", call.reason
    lift.wait(0.3)
    return off_speed, abs(lift.height - max(height_m, CLOSED_M)), off_kg


def cruise(lift, height_m):
    call = lift.start("move_to", height_m=height_m)
    lift.until(lambda: abs(lift.speed) > 0.14)
    lift.wait(1)
    return call
