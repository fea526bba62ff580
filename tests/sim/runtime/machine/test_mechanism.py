"""What a kind's mechanism can rely on, and what becomes of a fault in its code."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest

from machines.screw_platform.wear import FrictionWatch
from runtime.machine import Mechanism
from runtime.machine.messages import Learned
from runtime.records.replay import replay
from runtime.twin.ageing import History
from runtime.twin.tracing import Tracing
from tests.support.rig import SECOND_MACHINE


def read_with(worm, name, **functions):
    """Give one of the first machine's signals other functions."""
    own = worm.machine._own
    signals = (replace(s, **functions) if s.name == name else s for s in own.signals)
    worm.machine._own = replace(own, signals=tuple(signals))


def test_a_property_that_is_written_as_a_method_is_refused():
    with pytest.raises(TypeError, match=r"Stopper\.at_rest must be a @property"):
        type("Stopper", (Mechanism,), {"at_rest": lambda self: False})


def test_a_machine_without_axes_is_switched_off_by_disable(make_scissor):
    lift, calls = make_scissor(), []
    lift.machine.mechanism.power_off = lambda: calls.append("off")
    lift.do("disable")
    assert calls


@pytest.mark.parametrize(
    "functions",
    [{"read": lambda _: 1 / 0}, {"available": lambda _: 1 / 0}, {"read": lambda _: object()}],
    ids=["read", "available", "no number"],
)
def test_a_signal_that_raises_stops_its_own_machine_and_no_other(make_worm, functions):
    worm = make_worm(SECOND_MACHINE)
    worm.finish(worm.send("worm2.enable"))
    tracing, other = Tracing(worm), worm.send("worm2.move_to", {"position_deg": 3})
    own = worm.start("move_to", position_deg=100)
    worm.wait(0.1)
    read_with(worm, "speed_deg_s", **functions)
    signals = worm.signals()
    assert signals["worm1.speed_deg_s"] is None
    assert min(signals["worm1.position_deg"], signals["worm2.speed_deg_s"]) > 0
    assert (worm.finish(own).result, worm.finish(other).result) == ("failed", "done")
    assert ("for the signal speed_deg_s" in own.reason, worm.is_parked()) == (True, True)
    assert worm.alarms() == ["worm1.internal_error"]
    assert replay(tracing.recording(), "test").difference is None


def test_a_scenario_meets_the_same_alarm(worm):
    read_with(worm, "speed_deg_s", read=lambda _: 1 / 0)
    with contextlib.closing(History(worm)) as history:
        assert history.signals()["worm1.speed_deg_s"] is None
    worm.step()
    assert worm.alarms() == ["worm1.internal_error"]


def test_a_number_of_numpy_is_published_as_a_plain_one(worm):
    read_with(worm, "speed_deg_s", read=lambda _: np.float32(1.5))
    value = worm.signals()["worm1.speed_deg_s"]
    assert (value, type(value), worm.alarms()) == (1.5, float, [])


def test_a_kind_that_raises_while_it_adopts_overwrites_nothing(make_platform, monkeypatch):
    (stored,) = make_platform(enable=False).learned()
    stored.values["trips"], saved = 90, []
    monkeypatch.setattr(FrictionWatch, "adopt", lambda *_: 1 / 0)
    platform = make_platform(enable=False, stored=[stored])
    platform.listeners.append(lambda _, outputs: saved.extend(outputs.events))
    platform.wait(3.5)
    assert (platform.call("reset").result, platform.signal("state")) == ("failed", "fault")
    saved += platform.controller.finish().events
    assert platform.signal("first_alarm") == "internal_error"
    assert {event.identity for event in saved if isinstance(event, Learned)} <= {"counters"}


def test_a_key_that_stored_values_lack_starts_as_on_a_new_machine(make_platform):
    (stored,) = make_platform(enable=False).learned()
    stored.values["trips"] = 90
    del stored.values["last_descent_made"]
    platform = make_platform(enable=False, stored=[stored])
    assert (platform.signal("trips"), platform.alarms()) == (90, [])
