"""The one `mekik run` that most system tests share, since each start takes several seconds."""

import contextlib
from datetime import UTC, datetime

from runtime.records import database
from runtime.records.store import Moment, Store
from tests.support.processes import FREE_PORTS
from tests.support.secured import Secured, light_plant

TABLES = """
[machines.worm1.nameplate]
manufacturer = "Örnek Makine"
serial_number = "W-17"

[opcua]
host_names = ["lift-3.example", "192.0.2.7"]

[panel]
listen = "127.0.0.1"
host_names = ["lift-3.example"]
local_addresses = ["127.0.0.1"]
"""
FIRST_DAY = datetime(2024, 3, 1, tzinfo=UTC)
BACKLASH = [0.061 + 0.00001 * hour for hour in range(6000)]
"""The wear history that it starts with, a reading an hour from `FIRST_DAY`."""


def start(folder):
    connection = database.connect(folder / "plant-twin-data")
    with contextlib.closing(connection), database.transaction(connection):
        for hour, value in enumerate(BACKLASH):  # its calendar stands still, so none is thinned
            then = Moment(hour / 1e4, FIRST_DAY.timestamp() + 3600 * hour)
            Store(connection).add_reading("worm1", "backlash_deg", then, 0.0, value)
    return Secured(folder, light_plant(TABLES), (*FREE_PORTS, "--https-port", 0))
