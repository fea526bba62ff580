"""Any signal is None if reading it raised an exception. No server may fail or invent a value."""

import time
from datetime import UTC, datetime
from functools import partial
from types import SimpleNamespace

import msgspec
import pytest
from asyncua import Server

from hmi.access.roles import Caller
from hmi.asyncua_adapter import NodeStore
from hmi.metrics.collector import SnapshotCollector
from hmi.opcua import companion
from hmi.opcua.machine_nodes import MachineNodes
from hmi.opcua.space import Space, node_id
from hmi.service.alarms import AlarmList
from hmi.service.commands import Commander
from hmi.web.views import state_for
from runtime.cycle.controller import Status
from runtime.cycle.protocol import BusHealth, Snapshot, Timing
from runtime.records.remaining_life import wear_values

NOW = datetime.now(UTC)


def failed(worm, *names):
    """Return the status with the named signals failed, or with all."""
    signals = worm.controller.status()["worm1"].signals
    return Status(signals | dict.fromkeys(names or signals), {"internal_error": "a signal failed"})


def snapshot_of(worm, status):
    buses = {name: BusHealth(load=0.0, error_frames=0, nodes=[]) for name in worm.plant.buses}
    return Snapshot(time.monotonic(), {"worm1": status}, Timing(), buses)


@pytest.fixture
def historian(worm):
    wear = partial(wear_values, worm.plant.declaration("worm1"))
    return SimpleNamespace(simulated=True, wear=lambda _, signals, lack: wear(signals, {}, lack))


async def test_opc_ua_gives_a_bad_quality_to_a_failed_signal_and_to_what_follows_from_it(worm):
    declaration, server = worm.plant.declaration("worm1"), Server()
    await server.init()
    companion.add_companion_nodes(space := Space(NodeStore(server)))
    nodes = MachineNodes(space, "worm1", declaration)

    async def read(name):
        return await server.get_node(node_id(f"worm1.{name}")).read_data_value(False)

    following = {
        "state": [f"MachineryItemState.CurrentState{end}" for end in ("", ".Id", ".Number")],
        "control": ["MachineryOperationMode.CurrentState"],
        "power_on_time_s": ["OperationCounters.PowerOnDuration"],
        "operations": ["OperationCounters.OperationCycleCounter"],
    }
    for signal in declaration.signals:
        await nodes.show(failed(worm, signal.name), NOW)
        for name in (signal.name, *following.get(signal.name, ())):
            assert not (await read(name)).StatusCode.is_good(), name
        assert (await read("alarms.internal_error")).Value.Value is True
        assert companion.HEALTHS[(await read("DeviceHealth")).Value.Value] == "FAILURE"


def test_the_metrics_leave_failed_signals_out_and_keep_the_alarm(worm, historian):
    def samples(status):
        collector = SnapshotCollector(worm.plant, lambda: snapshot_of(worm, status), historian)
        return [sample for family in collector.collect() for sample in family.samples]

    sound, left = samples(worm.controller.status()["worm1"]), samples(failed(worm))
    assert {"mekik_state", "mekik_position_radians"} <= {s.name for s in sound} - {
        s.name for s in left
    }
    assert [s.labels["alarm"] for s in left if s.name == "mekik_alarm_active" and s.value] == [
        "internal_error"
    ]


def test_the_panels_state_has_null_for_failed_signals_and_lists_the_alarm(worm, historian):
    snapshot, declarations = snapshot_of(worm, failed(worm)), worm.plant.declarations()
    (alarms := AlarmList(declarations, historian)).follow(snapshot)
    link = SimpleNamespace(current=snapshot)
    backend = SimpleNamespace(link=link, alarms=alarms, declarations=declarations)
    state = msgspec.to_builtins(state_for(Caller("anna", "viewer", ""), backend))
    assert set(state["machines"]["worm1"]["signals"].values()) == {None}
    assert [alarm["name"] for alarm in state["alarms"]] == ["internal_error"]


def test_a_command_whose_result_has_failed_has_no_outcome(worm, historian):
    status = failed(worm, "command_result")
    link = SimpleNamespace(current=snapshot_of(worm, status), acknowledged=0)
    assert Commander(link, historian).outcome("worm1", status.signals["command_id"]) is None
