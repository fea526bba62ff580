"""The panel's routes and addresses, as far as they can be judged without a server."""

import re

import pytest

from hmi.web import server
from runtime.base.errors import InputError
from tests.support.cli import mekik
from tests.support.paths import ROOT
from tests.support.processes import FREE_PORTS
from tests.support.rig import example_plant
from tests.support.secured import worm_plant

ROUTES = [(route.method, route.path) for part in server.PARTS for route in part.routes]


def test_the_manual_has_every_route():
    manual = (ROOT / "docs/reference/panel-api.md").read_text()
    listed = re.findall(r"(?m)^\| `([A-Z]+) (/api/\S+?)`", manual)
    plain = [(method, re.sub(r":(\[.*?\]\+|\[.*?\})", "", path)) for method, path in ROUTES]
    assert sorted(listed) == sorted(plain)


@pytest.mark.parametrize(
    ("key", "value"),
    [("listen", "lift-3"), ("host_names", ["a:1"]), ("local_addresses", ["0.0.0.0"])],
)
def test_a_wrong_address_in_the_plant_file_is_named(key, value):
    with pytest.raises(InputError, match=f"panel.{key} (is|has)"):
        example_plant({f"panel.{key}": value})


def test_an_address_that_the_computer_lacks_is_named(tmp_path):
    (tmp_path / "plant.toml").write_text(worm_plant('\n[panel]\nlisten = "192.0.2.7"\n'))
    ran = mekik("run", tmp_path / "plant.toml", "--twin", *FREE_PORTS)
    ran.assert_bad_input('panel.listen is "192.0.2.7"')
