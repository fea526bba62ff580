"""The OPC UA server: an object for each machine, made from its declaration."""

import asyncio
import time
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta

from asyncua import Node, Server, ua

from hmi.opcua import names
from hmi.opcua.methods import Methods
from hmi.opcua.variables import Variable, child_of
from runtime.cycle.protocol import Delivery
from runtime.cycle.service_link import ServiceLink
from runtime.machine.declaration import Declaration, Signal
from runtime.machine.messages import MAINTAIN, accepts
from runtime.records.keeper import Keeper
from runtime.records.outlook import SIGNALS, WEAR

_REFRESH_S = 0.05
_WEAR_REFRESH_S = 1.0


class OpcUaServer:
    """It has no log-in, so it listens on loopback only."""

    def __init__(
        self, declarations: Mapping[str, Declaration], link: ServiceLink, keeper: Keeper
    ) -> None:
        self._declarations = declarations
        self._link = link
        self._keeper = keeper
        self._wear: dict[str, dict[str, Variable]] = {}
        self._wear_at = 0.0
        self._server = Server()
        self._signals: dict[tuple[str, str], Variable] = {}
        self._alarms: dict[tuple[str, str], Variable] = {}
        self._methods = {machine: Methods(machine, link, keeper) for machine in declarations}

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
            await self._add_wear(machine, node, declaration)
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

    async def note(self, delivery: Delivery) -> None:
        """Whoever learns of the event must find the variables up to date with it."""
        if accepts(delivery.event, MAINTAIN):
            self._wear_at = 0.0
        await self._refresh()
        if methods := self._methods.get(delivery.event.machine):
            methods.note(delivery)

    async def _add_wear(self, machine: str, node: Node, declaration: Declaration) -> None:
        text = "Its devices are a twin's, and so its wear history is simulated."
        flag = await Variable.create(self._server, node, Signal(names.SIMULATED, text, bool, bool))
        await flag.show(self._keeper.simulated, datetime.now(UTC))
        folder, variables = (
            await node.add_folder(*child_of(node, WEAR)),
            self._wear.setdefault(machine, {}),
        )
        for part in (indicator.signal for indicator in declaration.wear):
            holder = await folder.add_object(*child_of(folder, part))
            for signal in SIGNALS:
                variable = await Variable.create(self._server, holder, signal)
                variables[f"{WEAR}.{part}.{signal.name}"] = variable

    async def _refresh(self) -> None:
        if (snapshot := self._link.current) is None:
            wear = (variable for own in self._wear.values() for variable in own.values())
            for variable in (*self._signals.values(), *self._alarms.values(), *wear):
                await variable.invalidate()
            return
        taken_at = datetime.now(UTC) - timedelta(seconds=time.monotonic() - snapshot.taken_at)
        for (machine, name), variable in self._signals.items():
            await variable.show(snapshot.machines[machine].signals[name], taken_at)
        for (machine, name), variable in self._alarms.items():
            await variable.show(name in snapshot.machines[machine].alarms, taken_at)
        if snapshot.taken_at >= self._wear_at:
            self._wear_at = snapshot.taken_at + _WEAR_REFRESH_S
            for machine, status in snapshot.machines.items():
                for name, value in self._keeper.wear(machine, status.signals).items():
                    await self._wear[machine][name].show(value, taken_at)
