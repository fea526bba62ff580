"""Subscriptions to values: deadbands, intervals, modes and size."""

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from tests.support.processes import until
from tests.support.secured import (
    becomes,
    do,
    node,
    quality,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


class Changes:
    def __init__(self):
        self.seen = []

    def datachange_notification(self, _node, _value, data):
        self.seen.append(data.monitored_item.Value)


@pytest.mark.parametrize(("sort", "size"), [("Absolute", 0.34), ("Percent", 0.1)])
async def test_a_deadband_loses_neither_a_slow_drift_nor_a_bad_status(runtime, client, sort, size):
    await do(client, "worm1.move_to", 0.0)
    subscription = await client.create_subscription(50, changes := Changes())
    position = node(client, "worm1.position_deg")
    await subscription.deadband_monitor(position, size, ua.DeadbandType[sort].value, queuesize=50)
    for step in range(1, 9):
        await do(client, "worm1.move_to", step / 10)
    runtime.twin(fault="encoder_silent")
    await until(lambda: changes.seen and changes.seen[-1].StatusCode.name == "BadNoCommunication")
    assert await quality(client, "worm1.state") == "Good"
    runtime.twin(clear="encoder_silent")
    await becomes(client, "worm1.state", "fault")
    first, second, third = (data.Value.Value for data in changes.seen[:3])
    assert 0.34 < second - first < 0.41
    assert 0.34 < third - second < 0.45
    assert not changes.seen[3].StatusCode.is_good()
    with pytest.raises(bad.BadFilterNotAllowed):
        await subscription.deadband_monitor(node(client, "worm1.state"), 1.0)


async def test_sampling_publishing_and_reporting_can_each_be_set(client):
    subscription = await client.create_subscription(10_000, changes := Changes())
    faster = ua.ModifySubscriptionParameters(subscription.subscription_id, 50.0, 10_000, 100)
    assert (await subscription.update(faster)).RevisedPublishingInterval == 50
    position = node(client, "worm1.position_deg")
    item = await subscription.subscribe_data_change(position, queuesize=99, sampling_interval=1000)
    await do(client, "worm1.move_to", target := await position.read_value() + 20)
    await until(lambda: changes.seen and abs(changes.seen[-1].Value.Value - target) < 0.01)
    first, *_, last = changes.seen
    assert len(changes.seen) <= 3 + (last.SourceTimestamp - first.SourceTimestamp).total_seconds()
    number, modes = subscription.subscription_id, ua.MonitoringMode
    await client.uaclient.set_monitoring_mode(
        ua.SetMonitoringModeParameters(number, modes.Disabled, [item])
    )
    await do(client, "worm1.move_to", target - 20)
    assert changes.seen[-1].Value.Value == pytest.approx(target, abs=0.01)
    await client.uaclient.set_monitoring_mode(
        ua.SetMonitoringModeParameters(number, modes.Reporting, [item])
    )
    await until(lambda: abs(changes.seen[-1].Value.Value - target + 20) < 0.01)


async def test_a_large_subscription_gets_every_value_and_can_be_changed(client):
    subscription = await client.create_subscription(50, changes := Changes(), queue_maxsize=10_000)
    for _ in range(3):
        handles = await subscription.subscribe_data_change([node(client, "worm1.simulated")] * 1000)
    await until(lambda: len(changes.seen) == 3000)
    (result,) = await subscription.modify_monitored_item(handles[0], 100, 10**6)
    assert (result.StatusCode.name, result.RevisedQueueSize) == ("Good", 100)
