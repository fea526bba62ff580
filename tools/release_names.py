"""Lists the public names of whichever mekik is installed, as sets of short lines.

As a script it records a release for tests/*/release, which list today's names with the same
functions. So it keeps to what a release and today's tree have in common, above all the command
line. tests/data/e580d03/README.md tells how to run it.
"""

import asyncio
import contextlib
import functools
import importlib
import inspect
import io
import itertools
import json
import re
import sys
import tempfile
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import aiohttp
import typer
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties
from prometheus_client.parser import text_string_to_metric_families

from hmi.access.client import own_identity
from hmi.cli.main import app
from hmi.metrics.collector import metric_of
from hmi.web.server import PARTS
from runtime import Settings
from runtime.machine.kinds import find_example
from runtime.machine.messages import Learned
from runtime.machine.plant import load_plant, override, parse_plant
from runtime.twin import scenario
from runtime.twin.simulation import Simulation
from runtime.twin.world import World

USER, PASSWORD = "anna", "only for these tests"
"""A maintainer in a release's data folder."""

_SIZES = ("screw", "scissor", "crank", "worm", "feed-axis")
_MEKIK = typer.main.get_command(app)

Lines = Iterator[str]


def commands(name: str = "mekik", command: Any = _MEKIK) -> Lines:
    """A new parameter that is required changes the line `needs`, as it would break a script."""
    yield f"{name} needs {' '.join(p.name for p in command.params if p.required) or 'nothing'}"
    places = iter(range(1, len(command.params) + 1))
    for p in command.params:
        is_option = p.param_type_name == "option"
        for word in (*p.opts, *p.secondary_opts) if is_option else [f"#{next(places)} {p.name}"]:
            takes = "" if is_option and p.is_flag else " VALUE"
            yield f"{name} {word}{takes} = {json.dumps(p.default)}"
            if p.envvar:
                yield f"{name} {word} from {p.envvar}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", inner)


def scenario_keys() -> Lines:
    for table in vars(scenario).values():
        if inspect.isclass(table) and issubclass(table, Settings):
            for key, field in table.model_fields.items():
                default = field.get_default(call_default_factory=True)
                yield f"{key} is required" if field.is_required() else f"{key} = {default!r}"


def routes() -> Lines:
    yield from (f"{route.method} {route.path}" for part in PARTS for route in part.routes)


def example(plant_file: Path) -> Lines:
    """Its keys, what it declares, its plain NodeIds, its signals' metrics and its twin's truth."""
    told, plant = report("describe", plant_file), load_plant(plant_file)
    for title, word in (("settings", "key"), ("twin_settings", "twin key")):
        for row in told[title]:
            yield f"{word} {row['name']} = {json.dumps(row['default'])}"
            yield from (f"{word} {row['name']} {one}" for one in _allowed(row["allowed"]))
    for row in told["commands"]:
        needed = [name for name in row["arguments"] if name not in row["optional"]]
        yield f"command {row['name']} {row['role']}{' held' * row['held']} needs {needed}"
        yield from (f"command {row['name']} #{n} {a}" for n, a in enumerate(row["arguments"], 1))
    yield from (f"alarm {row['name']} {row['reaction']}" for row in told["alarms"])
    for title in ("wear_indicators", "faults", "violations"):
        yield from (f"{title.removesuffix('s')} {row['name']}" for row in told[title])
    for row in report("describe", plant_file, "--tags")["tags"]:
        yield f"{row['node_id']} {row['data_type']} {row['access']} {row['unit'] or ''}".strip()
    for machine, declaration in plant.declarations().items():
        for signal in declaration.signals:
            yield from (f"signal {machine}.{signal.name} may be {one}" for one in signal.choices)
            if metric := metric_of(signal):
                yield f"metric {metric[0]} {json.dumps(metric[1])}"
    yield from (f"truth {name}" for name in World(plant).truth())


def _allowed(text: str) -> Lines:
    if bounds := re.fullmatch(r"(?:over )?([-\d.e+]+)? ?(?:to (?:under )?([-\d.e+]+))?", text):
        low, high = bounds.groups()
        yield from [f"from {low or '-inf'} to {high or 'inf'}"] if low or high else []
    else:
        yield from (f"may be {choice}" for choice in text.split(", "))


def reports(release: Path, scratch: Path) -> Lines:
    """The keys that `--json` prints, of the commands that need no running mekik and end soon."""
    plant, inputs, data = release / "plants/worm_axis.toml", release / "inputs", "data_folder"
    recording = scratch / "trip.rec"
    for title, *arguments in (
        ("check", plant),
        ("describe", plant),
        ("describe --tags", plant),
        ("scan --twin", plant),
        ("simulate", inputs / "scenario.toml", "--record", recording),
        ("replay", recording),
        ("backlash", inputs / "moves.csv"),
        ("backlash", inputs / "positioning.csv"),
        ("user list", "--data-dir", release / data),
        ("trust list", "--data-dir", release / data),
        *((f"size {name}",) for name in _SIZES),
    ):
        yield from keys_in(report(*title.split(), *arguments), f"{title}: ")


def slow_reports(release: Path) -> Lines:
    for title in ("commission --twin", "identify --twin"):
        yield from keys_in(report(*title.split(), release / "plants/worm_axis.toml"), f"{title}: ")


def python_names(page: Path) -> Lines:
    """Those of the reference page, each with the parameters that the page gives it."""
    for package, rows in re.findall(r"## `(.+)`\n([^#]+)", page.read_text()):
        for name, call, text in re.findall(r"^\| `([\w.]+)(?:\((.*?)\))?`(.*)", rows, re.M):
            owner = importlib.import_module(package)
            item = functools.reduce(lambda o, n: getattr(o, n, None), name.split("."), owner)
            if call or inspect.isfunction(item):
                name += _parameters(item, re.findall(r"\w+", call))
            yield f"{package}:{name}"
            members = getattr(item, "__members__", ())
            yield from (f"{package}:{name}.{member}" for member in members if member in text)


def _parameters(function: Callable[..., Any], public: list[str]) -> str:
    """Those after `*` could be given only by name. A default that is no plain value is `...`."""
    words: list[str] = []
    for p in inspect.signature(function).parameters.values():
        if p.name != "self":
            if (p.kind is p.KEYWORD_ONLY or p.name not in public) and "*" not in words:
                words.append("*")
            is_plain = p.default in (None, ()) or type(p.default) in (bool, int, float, str)
            default = "" if p.default is p.empty else f"={p.default!r}" if is_plain else "=..."
            words += [p.name + default] * (p.name in public)
    return f"({', '.join(words).removesuffix(', *')})"


def served(url: str, panel_url: str) -> Lines:
    """What a running worm axis serves. It must trust this client, which needs MEKIK_PASSWORD."""
    for title in ("status", "status --wear", "call worm1.stop"):
        yield from keys_in(report(*title.split(), "--url", url, "--user", USER), f"{title}: ")
    yield from asyncio.run(_nodes(url))
    yield from asyncio.run(_answers(panel_url))


async def _nodes(url: str) -> list[str]:
    """Walk mekik's own nodes, a level at a time. These include methods and conditions."""
    own, client = own_identity(), Client(url, timeout=60, watchdog_intervall=60)
    client.application_uri = own.certificate.uri
    client.session_timeout = 60_000
    client.set_user(USER)
    client.set_password(PASSWORD)
    key = CertProperties(own.key_pem, "pem")
    await client.set_security(SecurityPolicyBasic256Sha256, own.certificate.der, key)
    found: dict[str, str] = {}
    async with client:
        level = [client.nodes.objects]
        while level:
            batch, level = level[:100], level[100:]
            for _, result in await client.browse_nodes(batch):
                for child in result.References:
                    name = child.NodeId.to_string()
                    if child.IsForward and name.startswith("ns=2;") and name not in found:
                        found[name] = child.NodeClass.name
                        level.append(client.get_node(name))
        variables = [name for name, sort in found.items() if sort == "Variable"]
        for start in range(0, len(variables), 100):
            names = variables[start : start + 100]
            nodes = map(client.get_node, names)
            types = await client.read_attributes(nodes, ua.AttributeIds.DataType)
            found |= {n: t.Value.Value.to_string() for n, t in zip(names, types, strict=True)}
    return [f"{name} {sort}" for name, sort in found.items()]


async def _answers(panel_url: str) -> list[str]:
    async with aiohttp.ClientSession(
        panel_url, cookie_jar=aiohttp.CookieJar(unsafe=True), raise_for_status=True
    ) as session:

        async def get(path: str) -> str:
            async with session.get(path) as response:
                return await response.text()

        await session.post("/api/session", json={"name": USER, "password": PASSWORD})
        lines = [f"GET {path}" for path in ("/", "/static/main.js") if await get(path)]
        for path in (
            *("session", "plant", "state", "alarms/history", "recordings", "design"),
            *("wear", "wear/worm1.backlash_deg", "twin/worm1"),
        ):
            answer = json.loads(await get(f"/api/{path}"))
            keys = keys_in(answer, f"GET /api/{path}: ")
            lines += [key for key in keys if ".dimensions." not in key]  # declared as changeable
        for family in text_string_to_metric_families(await get("/metrics")):
            lines += [f"{family.type} {s.name} {json.dumps(s.labels)}" for s in family.samples]
    return lines


def learn(plant_file: Path) -> dict[str, Any]:
    """Work an example as the demo does. Return what it stores, and shows after a restart."""
    given = find_example(plant_file.stem)
    document = override(tomllib.loads(plant_file.read_text()), given.demo, "demo")
    with Simulation(parse_plant(document, "demo")) as simulation:
        simulation.boot()
        ((name, machine),) = simulation.controller.machines.items()
        for command, arguments in [("enable", {}), *itertools.islice(given.duty(), 6)]:
            simulation.finish(simulation.send(f"{name}.{command}", arguments))
        return restart(plant_file, machine.memory.export())


def restart(plant_file: Path, stored: dict[str, Any]) -> dict[str, Any]:
    """Start with values by identity. Return them as they are kept, and the signals they feed."""
    plant = load_plant(plant_file)
    ((name, declared),) = plant.declarations().items()
    lasting = {"operating_time_s", "operations", *(part.signal for part in declared.wear)}
    lasting |= {signal.name for signal in declared.signals if signal.learned}
    with Simulation(plant, stored=[Learned(name, *item) for item in stored.items()]) as simulation:
        simulation.boot()
        machine = simulation.controller.machines[name]
        shown = {key: value for key, value in machine.signals().items() if key in lasting}
        return {"stored": stored, "kept": machine.memory.export(), "shown": shown}


def report(*arguments: object) -> Any:
    """Run a command in this process, and return its JSON."""
    with contextlib.redirect_stdout(out := io.StringIO()):
        _MEKIK.main([*map(str, arguments), "--json"], standalone_mode=False)
    return json.loads(out.getvalue())


def keys_in(value: object, path: str) -> Lines:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys_in(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from keys_in(inner, f"{path}[]")


def record(release: Path, python_page: Path, url: str, panel_url: str) -> None:
    scratch = tempfile.TemporaryDirectory()
    listings = {plant.stem: example(plant) for plant in release.glob("plants/*.toml")} | {
        "commands": commands(),
        "scenario_keys": scenario_keys(),
        "routes": routes(),
        "python": python_names(python_page),
        "reports": reports(release, Path(scratch.name)),
        "slow_reports": slow_reports(release),
        "served": served(url, panel_url),
    }
    for name, lines in listings.items():
        (release / f"names/{name}.txt").write_text("\n".join(sorted(set(lines))) + "\n")
    for plant in release.glob("plants/*.toml"):
        learned = learn(plant)
        del learned["kept"]
        (release / f"learned/{plant.stem}.json").write_text(json.dumps(learned) + "\n")


if __name__ == "__main__":
    record(*map(Path, sys.argv[1:3]), *sys.argv[3:])
