"""A secured `mekik run` on its twin, and stock clients for it."""

import contextlib
import functools
import re
from collections import Counter

import pytest
from asyncua import Client, ua
from asyncua.crypto import security_policies
from asyncua.ua import uaerrors as bad

from hmi.access import identity
from hmi.access.certificates import read_certificate
from runtime.twin import side_port
from runtime.twin.address import TwinAddress
from tests.support.cli import mekik
from tests.support.processes import FREE_PORTS, PASSWORD, PATIENCE_S, Process, let_in, rows, until

# A busy test machine may hold up a process for a while, which is not what is tested here.
PATIENT_BUS = "bitrate = 1_000_000\nheartbeat_timeout_ms = 500\nfeedback_timeout_ms = 500"


@functools.cache
def application(name):
    return identity.make(name, ["localhost"])


def worm_plant(more="", cycle_ms=4):
    text = mekik("init", "worm_axis").out.replace("bitrate = 1_000_000", PATIENT_BUS)
    text = text.replace("cycle_ms = 4", f"cycle_ms = {cycle_ms}")
    return text.replace('kind = "worm_axis"', 'kind = "worm_axis"\nhold_ms = 1000') + more


def light_plant(more=""):
    """With the longest cycle, a running worm axis takes a third of the processor time."""
    return worm_plant(more, cycle_ms=20)


def shuttle_tables():
    """A shuttle in a short lane, on a bus of its own, with a pallet waiting."""
    text = mekik("init", "shuttle").out
    text = text[text.index("[buses.") :].replace("can0", "can1")
    text = re.sub(r"(?m)^length_m = \S+", "length_m = 2.5", text, count=1)
    text = text[: text.index("[machines.shuttle1.twin]")]
    return f"\n{text}[machines.shuttle1.twin]\nentry_pallet = true\n"


class Secured(Process):
    """It knows the application `scada`, and a user for each role."""

    def __init__(self, folder, text, ports=FREE_PORTS):
        self.plant, self.folder = folder / "plant.toml", folder / "plant-twin-data"
        self.plant.write_text(text)
        self._audited_before = Counter()
        let_in(self.folder, application("scada").certificate)
        super().__init__(folder, "run", self.plant, "--twin", *ports)

    def __enter__(self):
        with contextlib.ExitStack() as stack:
            stack.push(self)
            self.expect("Processes")
            stack.pop_all()
        return self

    @property
    def port(self):
        return int(self.url.rpartition(":")[2])

    def client(self, user="operator", password=PASSWORD, own="scada", policy="Basic256Sha256"):
        """`own` is an application's name or its identity. Without one it does not encrypt."""
        client = Client(self.url, PATIENCE_S, watchdog_intervall=PATIENCE_S)
        client.session_timeout = 60_000
        if own:
            own = application(own) if isinstance(own, str) else own
            server = read_certificate(self.folder / "access/own/certificate.der").parsed
            client.application_uri = own.certificate.uri
            client.security_policy = getattr(security_policies, f"SecurityPolicy{policy}")(
                server, own.certificate.parsed, own.key, ua.MessageSecurityMode.SignAndEncrypt
            )
            client.uaclient.set_security(client.security_policy)
        if user:
            client.set_user(user)
            client.set_password(password)
        return client

    def mekik(self, *arguments, typed=""):
        ran = mekik(*arguments, "--data-dir", self.folder, typed=typed)
        assert ran.status == 0, ran
        return ran

    def ask_twin(self, **question):
        return side_port.ask(TwinAddress.of(self.plant).side_port, side_port.Question(**question))

    def twin(self, **question):
        """Return the truth. A `fault` is injected first, or the one to `clear` is ended."""
        return self.ask_twin(**question).truth

    async def run_for(self, seconds):
        """The twin's time passes by cycles, so this counts them, however busy the machine is."""
        end_s = self.ask_twin().time_s + seconds
        await until(lambda: self.ask_twin().time_s >= end_s)

    def skip_audit_so_far(self):
        self._audited_before = self._audit()

    def _audit(self):
        query = "SELECT sender, action, detail, result, reason FROM audit"
        return Counter(map("|".join, rows(self.folder, query)))

    async def audited(self, pattern):
        """Wait for a line of the audit record, and return it."""

        def found():
            lines = self._audit() - self._audited_before
            return next((line for line in lines if re.fullmatch(pattern, line)), None)

        return await until(found)


def node(client, name):
    return client.get_node(ua.NodeId(name, 2))


async def read(client, name):
    return await node(client, name).read_value()


async def write(client, name, value):
    await node(client, name).write_value(value)


async def quality(client, name):
    data = await node(client, name).read_data_value(raise_on_bad_status=False)
    return data.StatusCode.name


async def call(client, command, *arguments):
    machine = node(client, command.partition(".")[0])
    return await machine.call_method(node(client, command).nodeid, *arguments)


async def becomes(client, name, *values):
    async def is_there():
        data = await node(client, name).read_data_value(raise_on_bad_status=False)
        return data.Value.Value in values

    await until(is_there)


async def do(client, command, *arguments):
    number, machine = await call(client, command, *arguments), command.partition(".")[0]

    async def ended():
        found = await call(client, f"{machine}.outcome", number)
        return found[0] != "running" and found

    result, reason = await until(ended)
    assert result == "done", reason


async def make_ready(client):
    await becomes(client, "worm1.state", "disabled", "ready", "busy", "fault")
    for command in ("stop", "reset", "enable"):
        await do(client, f"worm1.{command}")


@contextlib.asynccontextmanager
async def channel(client):
    """Open a secure channel, but no session."""
    await client.connect_sessionless()
    try:
        yield client
    finally:
        client.disconnect_socket()


async def drop(client):
    """Lose the connection without a word."""
    client.uaclient.request_disconnect()
    if transport := client.uaclient.protocol.transport:
        transport.abort()
    await client.disconnect()


async def walk(client):
    """Return each node of mekik's and the companions' namespaces, with its references."""
    found, waiting = {}, [ua.NodeId(ua.ObjectIds.RootFolder)]
    while waiting:
        batch, waiting = waiting[:50], waiting[50:]
        wanted = [
            ua.BrowseDescription(NodeId=n, BrowseDirection=ua.BrowseDirection.Both, ResultMask=63)
            for n in batch
        ]
        results = await client.uaclient.browse(ua.BrowseParameters(NodesToBrowse=wanted))
        for source, result in zip(batch, results, strict=True):
            found[source] = result.References
            for reference in result.References:
                inner = reference.NodeClass in (ua.NodeClass.Variable, ua.NodeClass.Method)
                worth = reference.NodeId.NamespaceIndex or not inner
                if reference.IsForward and worth and reference.NodeId not in found:
                    found[reference.NodeId] = []
                    waiting.append(reference.NodeId)
    return {key: references for key, references in found.items() if key.NamespaceIndex}


async def attribute_of(client, nodes, attribute):
    nodes, values = list(nodes), []
    for start in range(0, len(nodes), 1000):
        values += await client.uaclient.read_attributes(nodes[start : start + 1000], attribute)
    return dict(zip(nodes, values, strict=True))


async def press_on(client):
    """Try to move the machine in both ways, whatever the server has answered so far."""
    client.uaclient.pre_request_hook = None
    for attempt in (
        lambda: call(client, "worm1.move_to", 90.0),
        lambda: write(client, "worm1.commands.move_to.position_deg", 90.0),
        lambda: write(client, "worm1.commands.move_to.trigger", False),
        lambda: write(client, "worm1.commands.move_to.trigger", True),
    ):
        with pytest.raises(
            (bad.BadSessionIdInvalid, bad.BadSessionNotActivated, bad.BadUserAccessDenied)
        ):
            await attempt()


async def pull(client, command):
    for level in (False, True):
        await write(client, f"{command}.trigger", level)


async def values_of_machines(client):
    nodes = [n for n in await walk(client) if n.NamespaceIndex == 2]
    classes = await attribute_of(client, nodes, ua.AttributeIds.NodeClass)
    variables = [n for n in nodes if classes[n].Value.Value == ua.NodeClass.Variable]
    return await attribute_of(client, variables, ua.AttributeIds.Value)
