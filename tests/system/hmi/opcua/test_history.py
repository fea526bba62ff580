"""Reading the history of wear and of slow signals."""

from datetime import timedelta

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from tests.support.processes import until
from tests.support.secured import (
    node,
)
from tests.support.shared_runtime import BACKLASH, FIRST_DAY

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


def hour(number):
    return FIRST_DAY + timedelta(hours=number)


@pytest.mark.parametrize(
    ("start", "end", "most", "bounds", "hours"),
    [
        (2, 5, 0, False, [2, 3, 4]),
        (5, 2, 0, False, [5, 4, 3]),
        (2, 5, 0, True, [2, 3, 4, 5]),
        (1.5, 3.5, 0, True, [1, 2, 3, 4]),
        (3.5, 1.5, 0, True, [4, 3, 2, 1]),
        (-2, 1, 0, True, [None, 0, 1]),
        (3, 3, 0, False, [3]),
        (7, None, 2, False, [7, 8]),
        (None, 7, 2, False, [7, 6]),
        (-9, -5, 0, False, []),
        (0, 6000, 0, False, list(range(6000))),
        (5999, -1, 0, False, list(range(5999, -1, -1))),
    ],
)
async def test_wear_history_is_read_by_the_rules_for_raw_values(
    runtime, start, end, most, bounds, hours
):
    async with runtime.client("viewer") as client:
        times = (None if at is None else hour(at) for at in (start, end))
        found = await node(client, "worm1.backlash_deg").read_raw_history(*times, most, bounds)
    assert [data.Value.Value for data in found] == [
        None if h is None else BACKLASH[h] for h in hours
    ]
    assert all(
        d.SourceTimestamp == hour(h) for d, h in zip(found, hours, strict=True) if h is not None
    )


async def test_history_has_the_share_used_and_slow_signals_but_no_fast_ones(client):
    (used,) = await node(client, "worm1.wear.backlash_deg.used_percent").read_raw_history(
        hour(1390), None, 1
    )
    assert used.Value.Value == pytest.approx(10)
    samples = await until(lambda: node(client, "worm1.operations").read_raw_history())
    assert samples[0].Value.VariantType == ua.VariantType.Int32
    with pytest.raises(bad.BadHistoryOperationUnsupported):
        await node(client, "worm1.position_deg").read_raw_history()
