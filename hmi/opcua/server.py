"""The OPC UA server: an object for each machine, made from its declaration."""

import asyncio
import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from asyncua import Server, ua

from hmi.opcua import names
from hmi.opcua.methods import Methods
from hmi.opcua.variables import Variable, child_of
from runtime.cycle.service_link import ServiceLink
from runtime.machine.declaration import Declaration, Signal
from runtime.machine.messages import Event

_REFRESH_S = 0.05


class OpcUaServer:
    """It has no log-in, so it listens on loopback only."""

    def __init__(self, declarations: Mapping[str, Declaration], link: ServiceLink) -> None:
        self._declarations = declarations
        self._link = link
        self._server = Server()
        self._signals: dict[tuple[str, str], Variable] = {}
        self._alarms: dict[tuple[str, str], Variable] = {}
        self._methods = {machine: Methods(machine, link) for machine in declarations}

    async def build(self) -> None:
        server = self._server
        await server.init()
        server.set_server_name("mekik")
        await server.set_application_uri(f"{names.NAMESPACE}:server")
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        # By default the name "admin", with any password, may write every node.
        server.set_identity_tokens([ua.AnonymousIdentityToken])
        server.allow_remote_admin(False)
        index = await server.register_namespace(names.NAMESPACE)
        for machine, declaration in self._declarations.items():
            node_id = ua.NodeId.from_string(f"ns={index};s={machine}")
            node = await server.nodes.objects.add_object(node_id, ua.QualifiedName(machine, index))
            for signal in declaration.signals:
                self._signals[machine, signal.name] = await Variable.create(server, node, signal)
            folder = await node.add_folder(*child_of(node, names.ALARMS))
            for alarm in declaration.alarms:
                flag = Signal(alarm.name, f"{alarm.cause} {alarm.action}", bool, bool)
                self._alarms[machine, alarm.name] = await Variable.create(server, folder, flag)
            await self._methods[machine].create(node, declaration)

    async def serve(self, port: int, listening: asyncio.Event) -> None:
        """Serve until cancelled."""
        self._server.set_endpoint(names.url(port))
        await self._refresh()
        async with self._server:
            listening.set()
            while True:
                await asyncio.sleep(_REFRESH_S)
                await self._refresh()

    async def note(self, event: Event) -> None:
        """Whoever learns of the event must find the variables up to date with it."""
        await self._refresh()
        if methods := self._methods.get(event.machine):
            methods.note(event)

    async def _refresh(self) -> None:
        if (snapshot := self._link.current) is None:
            for variable in (*self._signals.values(), *self._alarms.values()):
                await variable.invalidate()
            return
        taken_at = datetime.now(UTC) - timedelta(seconds=time.monotonic() - snapshot.taken_at)
        for (machine, name), variable in self._signals.items():
            await variable.show(snapshot.machines[machine].signals[name], taken_at)
        for (machine, name), variable in self._alarms.items():
            await variable.show(name in snapshot.machines[machine].alarms, taken_at)
