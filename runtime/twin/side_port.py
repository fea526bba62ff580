"""The side port of a running twin: one line of JSON in, the truth and the violations out."""

import asyncio
import contextlib
import functools
import socket
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import msgspec

from runtime.base.errors import InputError
from runtime.machine.declaration import Value
from runtime.twin.machine import Twin
from runtime.twin.referee import Violation
from runtime.twin.world import World

_TIMEOUT_S = 5.0


class Question(msgspec.Struct):
    changes: dict[str, Any] = {}
    fault: str | None = None
    clear: str | None = None
    controls_of: str | None = None
    """A machine."""


class Handle(msgspec.Struct):
    """A setting that the panel offers."""

    name: str
    text: str
    value: Value
    switch: bool


class Fault(msgspec.Struct):
    name: str
    text: str
    active: bool


class Controls(msgspec.Struct):
    settings: list[Handle]
    faults: list[Fault]


class Reply(msgspec.Struct, omit_defaults=True):
    time_s: float
    truth: dict[str, Value]
    violations: list[Violation]
    error: str = ""
    controls: Controls | None = None


@contextlib.asynccontextmanager
async def serve_side_port(world: World, path: Path) -> AsyncIterator[None]:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.closing(writer), contextlib.suppress(OSError, ValueError):
            if line := await asyncio.wait_for(reader.readline(), _TIMEOUT_S):
                writer.write(msgspec.json.encode(_answer(world, line)) + b"\n")
                await writer.drain()

    server = await asyncio.start_unix_server(answer, path)
    try:
        yield
    finally:
        server.close()
        path.unlink(missing_ok=True)  # noqa: ASYNC240


def ask(path: Path, question: Question) -> Reply:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(_TIMEOUT_S)
        connection.connect(str(path))
        connection.sendall(msgspec.json.encode(question) + b"\n")
        with connection.makefile("rb") as stream:
            reply = msgspec.json.decode(stream.readline(), type=Reply)
    if reply.error:
        raise InputError(reply.error)
    return reply


def _answer(world: World, line: bytes) -> Reply:
    error, controls = "", None
    try:
        question = msgspec.json.decode(line, type=Question)
        if question.changes:
            world.change(question.changes, "--set")
        if question.clear:
            world.set_fault(question.clear, False)
        if question.fault:
            world.set_fault(question.fault, True)
        if twin := world.twins.get(question.controls_of or ""):
            controls = _controls(twin)
    except (InputError, msgspec.DecodeError) as problem:
        error = str(problem)
    return Reply(world.time_s, world.truth(), world.violations(), error, controls)


def _controls(twin: Twin[Any, Any]) -> Controls:
    def handle(name: str) -> Handle:
        *tables, key = name.split(".")
        table = functools.reduce(getattr, tables, twin.settings)
        value = getattr(table, key)
        return Handle(
            name, type(table).model_fields[key].description or "", value, isinstance(value, bool)
        )

    faults = [Fault(name, text, name in twin.active) for name, text in twin.faults.items()]
    return Controls([handle(name) for name in twin.handles()], faults)
