"""The OPC UA server: an object for each machine, made from its declaration."""

import asyncio
import time
from datetime import UTC, datetime, timedelta
from importlib.metadata import version

from asyncua import ua

from hmi.access.authentication import Authenticator
from hmi.access.identity import Identity, own_name
from hmi.asyncua_adapter import CODES, Stack, limits
from hmi.opcua import companion, names
from hmi.opcua.access_control import OFFERS, AccessControl, Policy
from hmi.opcua.conditions import Conditions
from hmi.opcua.history import History
from hmi.opcua.machine_nodes import MachineNodes
from hmi.opcua.methods import Methods
from hmi.opcua.session import Services
from hmi.opcua.space import IDS, Space, Variable, node_id
from hmi.opcua.triggers import Triggers
from hmi.service.alarms import AlarmList
from hmi.service.commands import Commander
from runtime.cycle.protocol import Delivery
from runtime.cycle.service_link import ServiceLink
from runtime.machine.messages import MAINTAIN, Answer, accepts
from runtime.machine.plant import Plant
from runtime.records.historian import Historian

_REFRESH_S = 0.05
_WEAR_REFRESH_S = 1.0
_REVIEW_S = 0.5
_SUMMARY = "Server_ServerDiagnostics_ServerDiagnosticsSummary"


class OpcUaServer:
    def __init__(
        self, plant: Plant, link: ServiceLink, historian: Historian, authenticator: Authenticator
    ) -> None:
        self._plant = plant
        self._link = link
        self._historian = historian
        self._authenticator = authenticator
        self._stack = Stack()
        self._space = Space(self._stack.nodes)
        self._machines: list[MachineNodes] = []
        self._wear_at = 0.0

    async def build(
        self, policy: Policy, identity: Identity | None, commander: Commander, alarms: AlarmList
    ) -> None:
        space, now = self._space, datetime.now(UTC)
        uri = identity.certificate.uri if identity else f"urn:{own_name()}:mekik"
        await _set_up(self._stack, space, uri, policy, identity)
        companion.add_companion_nodes(space)
        methods, history = Methods(space, commander), History(space, self._historian)
        for name, declaration in self._plant.declarations().items():
            self._machines.append(nodes := MachineNodes(space, name, declaration))
            nodes.machinery.identify(self._plant.machines[name], uri)
            await nodes.show_values({names.SIMULATED: self._historian.simulated}, now)
            await history.offer(nodes.histories())
            methods.add(name, declaration)
        self._services = Services(
            self._stack.nodes,
            AccessControl(policy, self._authenticator, self._historian),
            methods,
            Triggers(self._machines, commander),
            Conditions(alarms, commander, self._stack.publish),
            history,
        )
        for trigger in self._services.triggers.all:
            await trigger.reset()

    async def serve(self, port: int, listening: asyncio.Event) -> None:
        """Serve until cancelled."""
        stack, host = self._stack, self._plant.opcua.listen
        stack.server.set_endpoint(names.url(port, host))
        await self._refresh()
        async with stack.listening(self._services, host, port), asyncio.TaskGroup() as group:
            group.create_task(self._review())
            listening.set()
            while True:
                await asyncio.sleep(_REFRESH_S)
                await self._refresh()

    async def note(self, delivery: Delivery) -> None:
        """Whoever learns of the event must find the variables up to date with it."""
        event = delivery.event
        if accepts(event, MAINTAIN):
            self._wear_at = 0.0
        if not isinstance(event, Answer) or event.request:  # a renewal changes nothing
            await self._refresh()

    async def _refresh(self) -> None:
        snapshot, now = self._link.current, datetime.now(UTC)
        self._services.conditions.set_quality(CODES.Good if snapshot else CODES.BadNoCommunication)
        if snapshot is None:
            self._wear_at = 0.0
            for nodes in self._machines:
                await nodes.invalidate(now)
            return
        taken_at = now - timedelta(seconds=time.monotonic() - snapshot.taken_at)
        timing, with_wear = snapshot.timing, snapshot.taken_at >= self._wear_at
        beat = {names.HEARTBEAT: int((timing.cycles + timing.missed) * self._plant.cycle_s)}
        for nodes in self._machines:
            status = snapshot.machines[nodes.name]
            await nodes.show(status, taken_at)
            await nodes.show_values(beat, taken_at)
            if with_wear:
                self._wear_at = snapshot.taken_at + _WEAR_REFRESH_S
                wear = self._historian.wear(nodes.name, status.signals, status.not_available)
                await nodes.show_values(wear, taken_at)
        for trigger in self._services.triggers.all:
            await trigger.refresh()

    async def _review(self) -> None:
        """End the sessions whose user or certificate has gone, and count the rest."""
        sessions, access = self._services.sessions, self._services.access
        session_count, subscription_count = (
            Variable(
                self._space, node_id(getattr(IDS, f"{_SUMMARY}_{name}")), ua.VariantType.UInt32
            )
            for name in ("CurrentSessionCount", "CurrentSubscriptionCount")
        )
        while True:
            now = datetime.now(UTC)
            await session_count.show(len(sessions), now)
            await subscription_count.show(self._stack.subscription_count, now)
            await asyncio.sleep(_REVIEW_S)
            if any(session.grant and session.grant.user for session in sessions):
                await self._authenticator.reload()
            for session in list(sessions):
                if session.grant and (reason := access.withdrawn(session.grant)):
                    await session.control.end(reason)


async def _set_up(
    stack: Stack, space: Space, uri: str, policy: Policy, identity: Identity | None
) -> None:
    server = stack.server
    server.name = server.manufacturer_name = "mekik"
    server.product_uri, server.application_type = names.NAMESPACE, ua.ApplicationType.Server
    await server.init()
    await server.set_application_uri(uri)
    await server.set_build_info(
        names.NAMESPACE, "mekik", "mekik", version("mekik"), "", ua.get_win_epoch()
    )
    for namespace in (names.NAMESPACE, *companion.URIS):
        await server.register_namespace(namespace)
    server.set_security_policy(OFFERS[policy][0])
    server.set_identity_tokens(OFFERS[policy][1])
    if identity:
        stack.use_certificate(identity.certificate.parsed, identity.key)
    for name, value in limits.ADVERTISED.items():
        node = getattr(IDS, f"Server_ServerCapabilities_{name}")
        await space.set_standard(node, value, ua.VariantType.UInt32)
    able = IDS.HistoryServerCapabilities_AccessHistoryDataCapability
    await space.set_standard(able, True, ua.VariantType.Boolean)
