"""Starts the control and service processes, restarts the latter, and shuts both down in order.

It is a process of its own so that the control process never has to start another.
"""

import asyncio
import contextlib
import signal
import sys
import tempfile
from collections.abc import Callable, Collection, Coroutine
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import msgspec
from yarl import URL

from hmi.console import say
from hmi.opcua import names
from hmi.service.ports import Listener, name_for, reserved_ports
from runtime.base.errors import InputError
from runtime.base.exclusive import claim_folder
from runtime.machine.network import LOOPBACK
from runtime.machine.plant import Plant
from runtime.process.child import STOP_SIGNALS, Greeting, Orders
from runtime.process.systemd import Manager
from runtime.records.database import TROUBLE
from runtime.records.opening import open_folder
from runtime.twin.address import TwinAddress

_RESTART_PAUSE_S = 0.5
_INSIST_S = 0.5
_EXIT_S = 20.0
_SHOW_BAD_QUALITY_S = 1.0


@dataclass(frozen=True)
class Launch:
    plant: Plant
    devices: Literal["real", "twin", "served_twin"]
    twin: TwinAddress | None
    data_dir: Path
    opcua_port: int
    http_port: int
    https_port: int = 0
    client: Callable[[str], Coroutine[Any, Any, None]] | None = None
    """Run beside the two processes, given the OPC UA address."""
    prepare: Callable[[Path], None] | None = None
    """Given the data folder, once that is claimed."""
    open_to_all: bool = False
    """Anybody may command, without a log-in. It is for the demo, which listens on loopback."""
    control: str = "runtime.process.control"
    """The module of the control process."""


class _Child:
    def __init__(self, module: str) -> None:
        self.process: asyncio.subprocess.Process | None = None
        self._module = module
        self._up = False

    @property
    def pid(self) -> int | None:
        return self.process.pid if self.process else None

    async def start(self, orders: Orders) -> Greeting | None:
        """Return its greeting, or None if it died first."""
        self._up = False
        # In a session of its own, so that Ctrl-C reaches only the launcher.
        self.process = process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", self._module),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            start_new_session=True,
        )
        assert process.stdin
        assert process.stdout
        process.stdin.write(msgspec.json.encode(orders) + b"\n")
        async for line in process.stdout:
            with contextlib.suppress(msgspec.DecodeError):  # a vendor's library may print
                greeting = msgspec.json.decode(line, type=Greeting)
                self._up = True
                return greeting
        return None

    async def ended(self) -> str:
        assert self.process
        assert self.process.stdout
        while await self.process.stdout.read(1 << 16):  # so that it never blocks on printing
            pass
        code = await self.process.wait()
        return (
            f"was killed by {signal.Signals(-code).name}"
            if code < 0
            else f"ended with status {code}"
        )

    async def stop(self) -> None:
        if self.process and self.process.stdin:
            self.process.stdin.close()
            try:
                # One that is still starting has nothing to put in order.
                await asyncio.wait_for(self.process.wait(), _EXIT_S if self._up else 0)
            except TimeoutError:
                with contextlib.suppress(ProcessLookupError):
                    self.process.kill()
                await self.process.wait()


def launch(what: Launch) -> int:
    """Run until told to stop, and return the exit status."""
    plant = what.plant
    wanted = {
        "--opcua-port": Listener("opcua", plant.opcua.listen, what.opcua_port),
        "--http-port": Listener("panel", LOOPBACK, what.http_port),
    }
    if plant.panel.listen:
        wanted["--https-port"] = Listener("panel", plant.panel.listen, what.https_port)
    with (
        reserved_ports(wanted, plant.source) as ports,
        claim_folder(what.data_dir),
        tempfile.TemporaryDirectory(prefix="mekik-") as private,
    ):
        if what.prepare:
            with contextlib.suppress(*TROUBLE):
                what.prepare(what.data_dir)
        run, learned = open_folder(what.data_dir, simulated=what.devices != "real")
        own_twin = f"{private}/twin" if what.devices == "twin" else None  # for the panel alone
        orders = Orders(
            source=plant.source,
            document=plant.document,
            devices=what.devices,
            twin_stem=what.twin.stem if what.twin else own_twin,
            link=f"{private}/link",
            sessions=f"{private}/sessions",
            run=run,
            opcua_port=ports["--opcua-port"],
            http_port=ports["--http-port"],
            https_port=ports.get("--https-port"),
            learned=learned,
            open_to_all=what.open_to_all,
            self_working=what.client is not None,
            manager=Manager.from_environment(),
        )
        return asyncio.run(_supervise(what, orders))


async def _supervise(what: Launch, orders: Orders) -> int:
    control, service = _Child(what.control), _Child("hmi.service.process")
    running = asyncio.create_task(_run(what, orders, control, service))
    for number in STOP_SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, running.cancel)
    try:
        await asyncio.wait([running])
        if running.cancelled():
            say("Shutting down: ramping to a stop, brakes on, drives off.")
            return 0
        return running.result()
    finally:
        orders.manager.notify("STOPPING=1")
        await control.stop()
        await service.stop()


async def _run(what: Launch, orders: Orders, control: _Child, service: _Child) -> int:
    greetings = (
        asyncio.create_task(control.start(orders)),
        asyncio.create_task(service.start(orders)),
    )
    helpers: list[asyncio.Task[Any]] = [*greetings]
    try:
        for name, child, task in zip(
            ("control", "service"), (control, service), greetings, strict=True
        ):
            if (greeting := await task) is None:
                say(f"The {name} process {await child.ended()} while starting.", error=True)
                return 1
            if greeting.error:
                raise InputError(greeting.error)
            if greeting.note:
                say(greeting.note)
        _announce(what, orders, control, service)
        orders.manager.notify(f"READY=1\nSTATUS=Running {', '.join(what.plant.machines)}")
        helpers.append(asyncio.create_task(_keep_running(service, orders)))
        if what.client:
            helpers.append(asyncio.create_task(what.client(names.url(orders.opcua_port))))
        ending = await control.ended()
        if control.process and control.process.returncode == 0:
            return 0
        say(f"The control process {ending}. The drives stop by their heartbeat.", error=True)
        await asyncio.sleep(_SHOW_BAD_QUALITY_S)
        return 1
    finally:
        await cancel(helpers)


async def cancel(tasks: Collection[asyncio.Task[Any]]) -> None:
    """Insist, since `asyncio.wait_for` swallows a cancellation that crosses its answer."""
    while tasks:
        for task in tasks:
            task.cancel()
        _, tasks = await asyncio.wait(tasks, timeout=_INSIST_S)


async def _keep_running(service: _Child, orders: Orders) -> None:
    while True:
        say(f"The service process {await service.ended()}; restarting it.", error=True)
        await asyncio.sleep(_RESTART_PAUSE_S)
        if greeting := await service.start(orders):
            say(greeting.error or f"The service process is back (pid {service.pid}).")


def _announce(what: Launch, orders: Orders, control: _Child, service: _Child) -> None:
    devices = {
        "real": "on its buses",
        "twin": "on simulated devices",
        "served_twin": "on the simulated devices of `mekik twin`",
    }[what.devices]
    opcua, local = what.plant.opcua, f"http://{LOOPBACK}:{orders.http_port}/"
    url, panel = names.url(orders.opcua_port, name_for(opcua.listen)), local
    if listen := what.plant.panel.listen:
        secure = URL.build(scheme="https", host=name_for(listen), port=orders.https_port)
        panel += f"  and  {secure}/"
    access = "encrypted, with log-in"
    if what.open_to_all or opcua.insecure_read_only:
        access = "no log-in" if what.open_to_all else "read-only, and open to all"
    hint = "" if orders.manager.address else " Ctrl-C stops it."
    say(
        f"mekik is running {', '.join(what.plant.machines)} {devices}.{hint}\n"
        f"  Panel      {panel}\n"
        f"  OPC UA     {url}  ({access})\n"
        f"  Metrics    {local}metrics\n"
        f"  Data       {what.data_dir}\n"
        f"  Processes  control {control.pid}, service {service.pid}"
    )
