"""What a client cannot make the server hold in memory."""

import gc
import struct

from asyncua import ua
from asyncua.server.address_space import AddressSpace
from asyncua.ua import ua_binary

from hmi.asyncua_adapter import decoding
from hmi.asyncua_adapter.subscriptions import Subscriptions


def test_a_few_bytes_cannot_be_decoded_into_millions_of_values(monkeypatch):
    for name in ("unpack_uatype_array", "_reshape"):
        monkeypatch.setattr(ua_binary, name, getattr(ua_binary, name))
    decoding.bound_the_decoder()
    nulls, matrix = b"\x80" + struct.pack("<i", 10**6), b"\xc6" + struct.pack("<4i", 0, 2, 999, 999)
    for data in (nulls, matrix):
        assert ua_binary.variant_from_binary(ua.utils.Buffer(data)).Value == []


async def test_a_deleted_subscription_leaves_no_object_behind():
    subscriptions, sizes = Subscriptions(AddressSpace(), set(), lambda: 60_000), []
    for _ in range(2):
        for _ in range(150):
            wanted = ua.CreateSubscriptionParameters()
            made = await subscriptions.create_subscription(wanted, None, None, lambda _: None)
            await subscriptions.delete_subscriptions([made.SubscriptionId])
        gc.collect()
        sizes.append(len(gc.get_objects()))
    assert sizes[1] - sizes[0] < 100
