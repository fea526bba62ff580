"""What the screw platform's test files share."""

NEAR = {"landings_m": [3, 3.5, 4]}  # short trips, at full speed


def go(platform, landing):
    platform.do("go_to_landing", landing=landing)
    assert platform.truth("brake_closed")
    return abs(platform.height - platform.plant.machines["platform1"].landings_m[landing])


def cruise(platform, landing=2):
    trip = platform.start("go_to_landing", landing=landing)
    platform.until(lambda: abs(platform.speed) > 0.145)
    platform.wait(0.5)
    return trip
