"""The service process. It owns OPC UA, the panel, the metrics and the disk."""

import asyncio
import contextlib
import gc
import shlex
from pathlib import Path

from hmi.access import files, identity
from hmi.access.authentication import Authenticator
from hmi.access.users import read_users
from hmi.opcua.access_control import Policy
from hmi.opcua.server import OpcUaServer
from hmi.service.alarms import AlarmList
from hmi.service.commands import Commander
from hmi.web.backend import Backend
from hmi.web.server import WebServer
from hmi.web.sessions import Sessions
from runtime.cycle.protocol import Delivery, Snapshot, TraceChunk
from runtime.cycle.service_link import ServiceLink
from runtime.machine.messages import Learned
from runtime.machine.network import Listening
from runtime.machine.plant import Plant, parse_plant
from runtime.process.child import Greeting, Orders, greet, run_child
from runtime.records.historian import Historian
from runtime.twin.address import TwinAddress

_POLL_S = 0.02
_FIRST_SNAPSHOT_S = 3.0
_LAST_EVENTS_S = 3.0


async def main(orders: Orders, stop: asyncio.Event) -> None:
    gc.disable()  # nearly all that start-up makes is kept, so collecting would only slow it
    plant, link = parse_plant(orders.document, orders.source), ServiceLink(Path(orders.link))
    folder, historian = orders.run.folder / files.FOLDER, Historian(plant, orders.run, link)
    declarations, authenticator = plant.declarations(), Authenticator(folder)
    commander, alarms = Commander(link, historian), AlarmList(declarations, historian)
    policy: Policy = "read_only" if plant.opcua.insecure_read_only else "secure"
    own, notes = (None, []) if orders.open_to_all else prepare_access(plant, folder)
    opcua = OpcUaServer(plant, link, historian, authenticator)
    sessions = Sessions(authenticator, historian, Path(orders.sessions))
    side_port = TwinAddress(orders.twin_stem).side_port if orders.twin_stem else None
    backend = Backend(
        plant,
        declarations,
        link,
        historian,
        commander,
        alarms,
        orders.run.folder,
        side_port,
        orders.self_working,
    )
    web = WebServer(backend, None if orders.open_to_all else sessions)
    await sessions.restore()
    await alarms.restore()
    await historian.restore()
    gc.collect(0)  # checking the plant leaves trajectories, which would count as leaks at exit
    await opcua.build("open" if orders.open_to_all else policy, own, commander, alarms)
    # A full collection of the address space would stall this process for a third of a second.
    gc.freeze()
    gc.enable()

    async def listen(message: Snapshot | Delivery | TraceChunk) -> None:
        historian.take(message)
        if isinstance(message, Snapshot):
            alarms.follow(message)
        elif isinstance(message, Delivery) and not isinstance(message.event, Learned):
            alarms.note(message)
            commander.note(message)
            await opcua.note(message)

    async with contextlib.AsyncExitStack() as servers, asyncio.TaskGroup() as group:
        await servers.enter_async_context(web.on_loopback(orders.http_port))
        if orders.https_port:
            panels, warnings = _identity(folder / identity.PANEL, "mekik-panel", plant.panel)
            notes += warnings
            await servers.enter_async_context(web.with_tls(orders.https_port, panels))
        reviewing = group.create_task(sessions.run())
        listening = asyncio.Event()
        group.create_task(historian.run())
        linked = group.create_task(link.run(listen))
        await _wait_for_control(link, _FIRST_SNAPSHOT_S, running=True)
        serving = group.create_task(opcua.serve(orders.opcua_port, listening))
        await listening.wait()
        greet(Greeting("\n".join(notes)))
        await stop.wait()
        # If control is shutting down too, it still has what it learned to hand over.
        await _wait_for_control(link, _LAST_EVENTS_S, running=False)
        reviewing.cancel()
        serving.cancel()
        await asyncio.wait([serving])  # so that the end of its sessions is on record
        historian.close()
        linked.cancel()


def prepare_access(plant: Plant, folder: Path) -> tuple[identity.Identity, list[str]]:
    """Return the OPC UA server's certificate and key, and what somebody should be told."""
    own, notes = _identity(folder / identity.OWN, "mekik", plant.opcua)
    with contextlib.suppress(OSError):
        if not read_users(folder):
            data_dir = shlex.quote(str(folder.parent))
            add = f"mekik user add NAME --role operator --data-dir {data_dir}"
            notes.insert(0, f"Nobody can log in yet. Add a user: {add}")
    return own, notes


def _identity(
    place: Path, application: str, settings: Listening
) -> tuple[identity.Identity, list[str]]:
    hosts, notes = identity.hosts_of(settings), []
    try:
        own = identity.load_or_make(place, application, hosts)
    except OSError as error:  # a disk that fails is no reason not to start
        own = identity.make(application, hosts)
        notes.append(
            f"{place}: cannot be used ({error.strerror}), so the certificate will not last."
        )
    if warning := own.warning(hosts):
        notes.append(
            f"The server's certificate {warning}, so clients may refuse it. Remove {place} and "
            "restart to have a new one made, which every client must then trust."
        )
    return own, notes


async def _wait_for_control(link: ServiceLink, limit_s: float, *, running: bool) -> None:
    for _ in range(round(limit_s / _POLL_S)):
        if (link.current is not None) == running:
            return
        await asyncio.sleep(_POLL_S)


if __name__ == "__main__":
    run_child(main)
