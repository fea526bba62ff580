"""What deploy/ has, against a real Prometheus that scrapes the demo."""

import itertools
import json
import math
import re
import shutil
import socket
import subprocess
import time
import urllib.parse

import pytest

from tests.support.cli import mekik
from tests.support.paths import ROOT
from tests.support.processes import FREE_PORTS, PATIENCE_S, Process, fetch, wait_for

BOARDS = {p.stem: json.loads(p.read_text()) for p in ROOT.glob("deploy/grafana/dashboards/*.json")}
pytestmark = pytest.mark.skipif(
    not (shutil.which("prometheus") and shutil.which("promtool")),
    reason="Prometheus is not installed (Debian's package prometheus)",
)


def promtool(*arguments, given=None):
    ran = subprocess.run(["promtool", *arguments], input=given, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_each_rule_fires_when_it_should():
    tests = ROOT / "tests/data/rules_test.yml"
    promtool("test", "rules", tests)
    rules = (ROOT / "deploy/prometheus/rules.yml").read_text()
    assert set(re.findall(r"alert: (\w+)", rules)) == set(
        re.findall(r"alertname: (\w+)", tests.read_text())
    )


def test_the_settings_are_valid_also_with_remote_write(tmp_path):
    folder = shutil.copytree(ROOT / "deploy/prometheus", tmp_path / "prometheus")
    promtool("check", "config", folder / "prometheus.yml")
    before, mark, after = (folder / "prometheus.yml").read_text().partition("# remote_write:")
    (folder / "prometheus.yml").write_text(before + re.sub("(?m)^# ", "", mark + after))
    (folder / "remote_write.password").write_text("secret")
    promtool("check", "config", folder / "prometheus.yml")


@pytest.mark.parametrize("board", BOARDS)
def test_a_dashboards_panels_are_whole_and_do_not_overlap(board):
    panels, cells = BOARDS[board]["panels"], []
    assert len({panel["id"] for panel in panels}) == len(panels)
    for panel in panels:
        assert panel["datasource"]["uid"] == "${datasource}"
        assert all((panel["title"], panel["targets"], panel["fieldConfig"]["defaults"]["unit"]))
        x, y, w, h = (panel["gridPos"][key] for key in "xywh")
        cells += itertools.product(range(x, x + w), range(y, y + h))
    assert len(set(cells)) == len(cells)
    assert max(cells)[0] < 24


@pytest.fixture
def scraped(tmp_path):
    """Give the demo, and a function that asks a Prometheus which scrapes it."""
    with Process(tmp_path, "demo", "--idle", *FREE_PORTS) as demo:
        folder = shutil.copytree(ROOT / "deploy/prometheus", tmp_path / "prometheus")
        address = demo.expect(r"http://(\S+)/metrics")
        for name, old, new in (
            ("controllers", "127.0.0.1:8080", address),
            ("prometheus", "15s", "1s"),
        ):
            file = folder / f"{name}.yml"
            file.write_text(file.read_text().replace(old, new))
        with socket.create_server(("127.0.0.1", 0)) as free:
            listen = f"127.0.0.1:{free.getsockname()[1]}"
        flags = f"--config.file={folder}/prometheus.yml", f"--web.listen-address={listen}"

        def ask(query):
            answer = fetch(f"http://{listen}/api/v1/query?query={urllib.parse.quote(query)}")
            values = (float(series["value"][1]) for series in json.loads(answer)["data"]["result"])
            return [value for value in values if math.isfinite(value)]

        with (tmp_path / "prometheus.log").open("w") as log:
            server = subprocess.Popen(
                ["prometheus", *flags, f"--storage.tsdb.path={tmp_path}/tsdb"], stderr=log
            )
        try:
            wait_for(lambda: "ready to receive" in (tmp_path / "prometheus.log").read_text())
            yield demo, ask
        finally:
            server.terminate()
            server.wait()


def queries():
    for board, content in BOARDS.items():
        for panel in content["panels"]:
            machine = "mill1" if "feed axes" in panel["title"] else "worm1"
            chosen = {
                "instance": "controller1",
                "machine": machine,
                "part": ".*",
                "__rate_interval": "1m",
            }
            for target in panel["targets"]:
                query = re.sub(r"\$(\w+)", lambda found, c=chosen: c[found[1]], target["expr"])
                yield f"{board}: {panel['title']}: {target['refId']}", query
        for variable in content["templating"]["list"][1:]:
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            series = series.replace("$instance", "controller1").replace("$machine", "worm1")
            yield f"{board}: {label}", f'{series} and on ({label}) {{{label}=~".+"}}'


def test_every_query_of_every_panel_finds_data_in_the_demo(scraped):
    demo, ask = scraped
    empty, deadline = dict(queries()), time.monotonic() + PATIENCE_S
    while empty := {name: query for name, query in empty.items() if not ask(query)}:
        assert time.monotonic() < deadline, empty
        time.sleep(0.5)
    promtool("check", "metrics", given=fetch(demo.expect(r"http://\S+/metrics")))

    assert "done" not in demo.log, "--idle leaves the machines at rest"
    status = mekik_status(demo)
    parts = {part["part"]: part for part in status["wear"]}
    left = [part["time_left_s"] for part in status["wear"] if part["forecast"] == "given"]
    assert (status["simulated"], left) == (True, sorted(left))
    assert {name.partition(".")[0] for name in list(parts)[: len(left)]} == {
        *("worm1", "shuttle1", "shuttle2", "platform1", "scissor1", "mill1")
    }
    worm = parts["worm1.backlash_deg"]
    assert ask('mekik_wear_time_left_seconds{machine="worm1"}') == [
        pytest.approx(worm["time_left_s"], rel=0.05)
    ]
    assert ask('deg(mekik_backlash_radians{machine="worm1"})') == [pytest.approx(worm["value"])]


def mekik_status(demo):
    assert "Wear (simulated)" in mekik("status", "worm1", "--wear", "--url", demo.url).out
    return mekik("status", "--wear", "--json", "--url", demo.url).json
