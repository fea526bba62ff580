"""Starts the real command in processes of its own, on loopback and on free ports."""

import asyncio
import contextlib
import functools
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from hmi.access.client import Login, own_identity
from hmi.access.roles import ROLES
from hmi.access.trust import Trust
from hmi.access.users import User, editing_users, hash_password
from hmi.opcua.connecting import connect

MEKIK = str(Path(sys.executable).with_name("mekik"))
FREE_PORTS = ("--opcua-port", "0", "--http-port", "0")
PATIENCE_S = 60
PASSWORD = "only for these tests"


@functools.cache
def password_hash():
    return hash_password(PASSWORD)


def let_in(data_dir, certificate):
    """Trust a client, and make a user for each role, named after it."""
    Trust(data_dir / "access").accept(certificate)
    with editing_users(data_dir / "access") as users:
        users.update({role: User(role=role, password_hash=password_hash()) for role in ROLES})


class Process:
    def __init__(self, folder, *arguments, command=MEKIK, journal=False, **environment):
        """With `journal`, it is told that its log is systemd's."""
        self._log = folder / f"{arguments[0]}-{time.monotonic_ns()}.log"
        with self._log.open("w") as log:
            if journal:
                status = self._log.stat()
                environment["JOURNAL_STREAM"] = f"{status.st_dev}:{status.st_ino}"
            self.popen = subprocess.Popen(
                [command, *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env=os.environ | environment,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if found := re.search(r"control (\d+)", self.log):
            with contextlib.suppress(ProcessLookupError):
                os.kill(int(found[1]), signal.SIGCONT)
        self.stop()
        self.popen.stdin.close()
        assert not re.search("Traceback|leaked", self.log), self.log

    @property
    def log(self):
        return self._log.read_text()

    def type(self, line):
        os.write(self.popen.stdin.fileno(), f"{line}\n".encode())

    def expect(self, pattern, patience_s=PATIENCE_S):
        deadline = time.monotonic() + patience_s
        while not (found := re.search(pattern, self.log)):
            assert time.monotonic() < deadline, self.log
            time.sleep(0.05)
        return found[found.lastindex or 0]

    @property
    def url(self):
        return self.expect(r"opc\.tcp://\S+")

    @property
    def panel_url(self):
        return self.expect(r"Panel +(\S+)")

    @property
    def data_dir(self):
        return Path(self.expect(r"Data +(\S+)"))

    def connect(self):
        """Log in to `mekik run` as its maintainer, or just connect to the demo."""
        if self.popen.args[1] == "demo":
            return connect(self.url)
        let_in(self.data_dir, own_identity().certificate)
        return connect(self.url, Login("maintainer", PASSWORD))

    def kill(self, child, number):
        os.kill(int(self.expect(rf"{child} (\d+)")), number)

    def stop(self, number=signal.SIGTERM):
        self.popen.send_signal(number)
        return self.popen.wait(PATIENCE_S)

    def metrics(self):
        families = text_string_to_metric_families(fetch(self.expect(r"http://\S+/metrics")))
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def fetch(url):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(url, timeout=PATIENCE_S) as response:
        return response.read().decode()


def rows(folder, query):
    with contextlib.closing(sqlite3.connect(folder / "mekik.db")) as connection:
        return connection.execute(query).fetchall()


async def until(probe):
    """Wait for a function, plain or async, to give something true."""
    async with asyncio.timeout(PATIENCE_S):
        while True:
            found = probe()
            if found := await found if asyncio.iscoroutine(found) else found:
                return found
            await asyncio.sleep(0.02)
