"""Has heavy work done elsewhere. A thread would hold the GIL, and with it the renewals of moves."""

import asyncio
import contextlib
import os
import sys
from subprocess import PIPE

import msgspec
from aiohttp import web

from hmi.web import worker
from hmi.web.backend import Rejection
from runtime.base.errors import InputError

_MOST_WAITING = 4
_LONGEST_S = 60.0
_NICENESS = 5


class Worker:
    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._waiting = 0

    async def do(self, job: worker.Job) -> msgspec.Raw:
        if self._waiting >= _MOST_WAITING:
            raise Rejection(503, "Other calculations are waiting. Try again in a moment.")
        self._waiting += 1
        try:
            async with self._turn, asyncio.timeout(_LONGEST_S):
                reply = msgspec.json.decode(await _run(job), type=worker.Reply)
        except (TimeoutError, msgspec.DecodeError):
            raise Rejection(500, "The calculation did not end well. See mekik's log.") from None
        finally:
            self._waiting -= 1
        if reply.error:
            raise InputError(reply.error)
        return reply.result


WORKER = web.AppKey("worker", Worker)


async def _run(job: worker.Job) -> bytes:
    command = sys.executable, "-P", "-m", worker.__name__
    process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE)
    try:
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, _NICENESS)
        return (await process.communicate(msgspec.json.encode(job)))[0]
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.kill()
        await process.wait()
