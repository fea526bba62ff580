"""The health that the Machinery model gives a machine."""

import pytest

from hmi.opcua import machinery


@pytest.mark.parametrize(
    ("alarms", "backlash_deg", "health"),
    [
        ((), 0.19, "NORMAL"),
        ((), 0.21, "MAINTENANCE_REQUIRED"),
        (("bus_errors",), None, "MAINTENANCE_REQUIRED"),
        (("bus_errors", "positive_limit"), None, "OFF_SPEC"),
        (("positive_limit", "stall"), None, "FAILURE"),
    ],
)
def test_health_is_the_worst_that_applies(worm, alarms, backlash_deg, health):
    status = worm.controller.status()["worm1"]
    status.signals["backlash_deg"] = backlash_deg
    status.alarms.update(dict.fromkeys(alarms, ""))
    assert machinery.health(worm.plant.declaration("worm1"), status) == health
