"""The list of alarms that all servers share."""

from hmi.access.roles import Caller
from hmi.service.alarms import AlarmList
from runtime.cycle.controller import Status
from runtime.cycle.protocol import Delivery, Snapshot, Timing
from runtime.machine.messages import AlarmChanged
from tests.support.rig import example_plant


def test_an_alarm_is_announced_once_even_if_no_snapshot_has_it():
    class Records:
        def audit(self, act):
            told.append(act.action)

    def snapshot(at, **active):
        alarms.follow(Snapshot(at, {"worm1": Status({}, active)}, Timing()))

    def event(at):
        alarms.note(Delivery(1, AlarmChanged("worm1", "bus_errors", True, "3 frames"), at))

    alarms, told = AlarmList(example_plant().declarations(), Records()), []
    alarms.listeners.append(lambda listing: told.append((listing.active, listing.acknowledged)))
    snapshot(1)
    snapshot(2, bus_errors="3 frames")
    event(2)
    alarms.remark(
        Caller("a", "operator", ""), alarms.listings["worm1", "bus_errors"], "", acknowledge=True
    )
    snapshot(3)
    assert told == [(True, False), "acknowledge worm1.bus_errors", (True, True), (False, True)]
    snapshot(5)
    event(4)
    snapshot(6)
    assert told[4:] == [(True, False), (False, False)]
