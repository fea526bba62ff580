"""The cycle's priority and its core."""

import os

import pytest

from runtime.base.errors import InputError
from runtime.process import buses
from tests.support.rig import example_plant


@pytest.mark.parametrize(
    ("devices", "waived", "outcome"),
    [("twin", False, "may come late"), ("real", True, "may come late"), ("real", False, "waive")],
)
def test_a_real_bus_needs_real_time_priority_unless_that_is_waived(
    monkeypatch, devices, waived, outcome
):
    monkeypatch.setattr(buses, "go_realtime", lambda _: "there is no right to it")
    plant = example_plant({"allow_soft_timing": waived})
    if outcome == "waive":
        with pytest.raises(InputError, match="allow_soft_timing = true"):
            buses.claim_priority(plant, devices)
    else:
        assert outcome in buses.claim_priority(plant, devices)


def test_the_cycle_takes_the_core_that_it_is_given(monkeypatch):
    monkeypatch.setattr(buses, "go_realtime", lambda _: None)
    before = os.sched_getaffinity(0)
    try:
        buses.claim_priority(example_plant({"control_core": max(before)}), "real")
        assert os.sched_getaffinity(0) == {max(before)}
        with pytest.raises(InputError, match="control_core is 1023"):
            buses.claim_priority(example_plant({"control_core": 1023}), "real")
    finally:
        os.sched_setaffinity(0, before)
