"""What the launcher and its two children agree on.

A child reads one line of orders from standard input and writes one line back when it is up.
It shuts down on SIGTERM, and when standard input ends: then the launcher is gone.
"""

import asyncio
import logging
import os
import signal
import sys
from collections.abc import Callable, Coroutine
from typing import Any, Literal

import msgspec

from runtime.base.errors import InputError
from runtime.machine.messages import Learned
from runtime.process.systemd import JournalFormatter, Manager, is_journal
from runtime.records.opening import Run

STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_LIBRARY_LOGS = {"can": "CRITICAL", "transitions": "ERROR"}


class Orders(msgspec.Struct):
    source: str
    document: dict[str, Any]
    devices: Literal["real", "twin", "served_twin"]
    twin_stem: str | None
    link: str
    sessions: str
    """A file that lasts as long as the launcher."""
    run: Run
    opcua_port: int
    http_port: int
    https_port: int | None
    learned: list[Learned]
    open_to_all: bool
    self_working: bool
    manager: Manager


class Greeting(msgspec.Struct):
    note: str = ""
    error: str = ""


def greet(greeting: Greeting) -> None:
    os.write(sys.stdout.fileno(), msgspec.json.encode(greeting) + b"\n")


def run_child(main: Callable[[Orders, asyncio.Event], Coroutine[Any, Any, None]]) -> None:
    """Run `main(orders, stop)`. Bad input goes back to the launcher, which reports it."""
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S", level=logging.INFO)
    if is_journal(sys.stderr):
        logging.getLogger().handlers[0].setFormatter(JournalFormatter())
    for library, level in _LIBRARY_LOGS.items():
        logging.getLogger(library).setLevel(level)

    async def run(orders: Orders) -> None:
        loop, stop = asyncio.get_running_loop(), asyncio.Event()
        for number in STOP_SIGNALS:
            loop.add_signal_handler(number, stop.set)

        def on_end_of_input() -> None:
            loop.remove_reader(sys.stdin)
            stop.set()

        loop.add_reader(sys.stdin, on_end_of_input)
        await main(orders, stop)

    if not (line := sys.stdin.buffer.readline()):
        return
    try:
        asyncio.run(run(msgspec.json.decode(line, type=Orders)))
    except InputError as error:
        greet(Greeting(error=str(error)))
        sys.exit(2)
