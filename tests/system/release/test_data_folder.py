"""Today's `mekik run --twin`, on a copy of a data folder that release e580d03 wrote."""

import json
import shutil
import time
import urllib.request

import pytest

from hmi.access.client import own_identity
from tests.support.cli import mekik
from tests.support.paths import DATA
from tests.support.processes import FREE_PORTS, PATIENCE_S, Process, rows
from tools import release_names
from tools.release_names import PASSWORD, USER

RELEASE = DATA / "e580d03"
TABLES = ("readings", "maintenance", "alarms", "commands", "acts", "refusals")
"""Without `samples`, which are dropped when they are a month old."""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The key of its trusted client is not kept, so this one's certificate is filed beside it."""
    copy = shutil.copytree(RELEASE / "data_folder", tmp_path_factory.mktemp("release") / "data")
    certificate = own_identity().certificate
    (copy / f"access/trusted/{certificate.thumbprint}.der").write_bytes(certificate.der)
    return copy


@pytest.fixture(scope="module")
def before(folder):
    return {table: set(rows(folder, f"SELECT * FROM {table}")) for table in TABLES}


@pytest.fixture(scope="module")
def running(folder, before):
    arguments = RELEASE / "plants/worm_axis.toml", "--twin", "--data-dir", folder, *FREE_PORTS
    with Process(folder.parent, "run", *arguments) as process:
        yield process


@pytest.fixture(scope="module")
def api(running):
    """The panel's API, with the release's user logged in and the machine set up."""
    handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    opener, url = urllib.request.build_opener(*handlers), running.panel_url

    def ask(path, **body):
        data, headers = json.dumps(body).encode(), {"Content-Type": "application/json"}
        request = urllib.request.Request(f"{url}api/{path}", data if body else None, headers)
        with opener.open(request, timeout=PATIENCE_S) as response:
            return json.load(response)

    ask("session", name=USER, password=PASSWORD)
    deadline = time.monotonic() + PATIENCE_S
    while ask("state")["machines"].get("worm1", {}).get("signals", {}).get("state") != "disabled":
        assert time.monotonic() < deadline, running.log
        time.sleep(0.05)
    return ask


def test_the_backlash_the_counters_and_local_control_are_restored(api):
    signals = api("state")["machines"]["worm1"]["signals"]
    shown_by_the_release = {
        "backlash_valid": True,
        "backlash_deg": 0.06116143,
        "sector_0.backlash_deg": 0.06121066,
        "reversals": 8,
        "operations": 10,
        "operating_time_s": 5.7,
        "control": "local",
    }
    assert {n: signals[n] for n in shown_by_the_release} == pytest.approx(shown_by_the_release)


def test_nothing_is_set_aside_or_lost(api, folder, before):
    files = {path.relative_to(RELEASE / "data_folder") for path in RELEASE.glob("data_folder/**/*")}
    assert [file for file in files if not (folder / file).exists()] == []
    assert list(folder.glob("damaged*")) == []
    assert [alarm["name"] for alarm in api("state")["alarms"] if alarm["active"]] == []
    for table in TABLES:
        assert set(rows(folder, f"SELECT * FROM {table}")) >= before[table] > set(), table


def test_the_alarm_history_the_maintenance_and_the_wear_reading_are_there(api):
    changes = [(entry["name"], entry["change"]) for entry in api("alarms/history")]
    assert changes == [("following_error", "cleared"), ("following_error", "raised")]
    assert [(a["name"], a["acknowledged"]) for a in api("state")["alarms"]] == [
        ("following_error", False)
    ]
    wear = api("wear/worm1.backlash_deg")
    assert wear["readings"][0]["value"] == pytest.approx(0.06116143)
    assert [(entry["action"], entry["note"]) for entry in wear["maintenance"]] == [
        ("adjusted", "Eccentric turned by one mark")
    ]


def test_the_users_and_the_trusted_certificate_are_there(api, folder):
    assert api("session")["user"]["role"] == "maintainer"
    assert "scada" in mekik("user", "--data-dir", folder).out
    trusted = mekik("trust", "--data-dir", folder, "--json").json["trusted"]
    assert "26fc2ba713d195f4d36aedeb729a78051eb02e58" in [one["thumbprint"] for one in trusted]


def test_the_recording_is_listed_and_plots(api):
    (listed,) = api("recordings")
    assert (listed["machine"], listed["cause"]) == ("worm1", "following_error")
    plot = api(f"recordings/{listed['file']}/plot")
    assert plot["detail"].startswith("the motor is 0.463 deg from its set-point")
    positions = dict(zip(plot["times_s"], plot["signals"]["worm1.position_deg"], strict=True))
    assert min(positions) < 0 < 1.9 < max(positions)
    assert positions[max(positions)] == pytest.approx(9.173578)  # where the load jammed


@pytest.mark.usefixtures("api")
def test_its_node_ids_metrics_and_json_keys_are_still_served(running, monkeypatch):
    monkeypatch.setenv("MEKIK_PASSWORD", PASSWORD)
    recorded = set((RELEASE / "names/served.txt").read_text().splitlines())
    assert recorded - set(release_names.served(running.url, running.panel_url)) == set()
