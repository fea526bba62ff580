"""Starting the benchmarks' processes."""

import asyncio
import contextlib
import ctypes
import re
import signal
import sys
from collections.abc import AsyncIterator

from runtime.base.errors import Failed

PATIENCE_S = 120
_SET_PARENT_DEATH_SIGNAL = 1


class Module:
    def __init__(self, name: str, process: asyncio.subprocess.Process) -> None:
        self._name = name
        self._process = process
        self._output = ""

    async def expect(self, pattern: str) -> str:
        """Wait until it has printed this, and return the pattern's last group."""
        assert self._process.stdout
        while not (found := re.search(pattern, self._output)):
            with contextlib.suppress(TimeoutError):
                if line := await asyncio.wait_for(self._process.stdout.readline(), PATIENCE_S):
                    self._output += line.decode(errors="replace")
                    continue
            raise Failed(f"{self._name} did not start")
        return found[found.lastindex or 0]

    def tell(self, line: str) -> None:
        assert self._process.stdin
        self._process.stdin.write(f"{line}\n".encode())

    def require_alive(self) -> None:
        if self._process.returncode is not None:
            raise Failed(f"{self._name} has ended, with status {self._process.returncode}")


@contextlib.asynccontextmanager
async def running(module: str, *arguments: object) -> AsyncIterator[Module]:
    """Only the benchmark itself hears Ctrl-C, and ends its processes in order."""
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", module, *map(str, arguments)),
        stdin=pipe,
        stdout=pipe,
        start_new_session=True,
        preexec_fn=_end_with_parent,
    )
    try:
        yield Module(module, process)
    finally:
        with contextlib.suppress(ProcessLookupError):
            process.terminate()
        try:
            await asyncio.wait_for(process.communicate(b"\n"), PATIENCE_S)
        except TimeoutError:
            process.kill()


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_SET_PARENT_DEATH_SIGNAL, signal.SIGTERM)
