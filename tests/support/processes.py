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
CHILDREN = ("control", "service")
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
        """Whatever has gone wrong, no process is left."""
        try:
            self._signal_children(signal.SIGCONT)
            self.stop()
        except BaseException:
            self._signal_children(signal.SIGKILL)
            self.stop(signal.SIGKILL)
            raise
        finally:
            self.popen.stdin.close()
        assert not re.search("Traceback|leaked", self.log), self.log

    def _signal_children(self, number):
        for child in filter(self._pids, CHILDREN):
            with contextlib.suppress(ProcessLookupError):
                self.kill(child, number)

    @property
    def log(self):
        return self._log.read_text()

    def type(self, line):
        os.write(self.popen.stdin.fileno(), f"{line}\n".encode())

    def expect(self, pattern, patience_s=PATIENCE_S, since=0):
        """Wait for the log to have it. `since` is a length that the log once had."""
        deadline = time.monotonic() + patience_s
        while True:
            running = self.popen.poll() is None
            if found := re.search(pattern, self.log[since:]):
                return found[found.lastindex or 0]
            assert running, self.log
            assert time.monotonic() < deadline, self.log
            time.sleep(0.05)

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

    def _pids(self, child):
        return re.findall(rf"{child} (?:process is back \(pid )?(\d+)", self.log)

    def pid(self, child):
        """Of the one that was started last."""
        self.expect("Processes")
        return int(self._pids(child)[-1])

    def kill(self, child, number):
        os.kill(self.pid(child), number)

    @contextlib.contextmanager
    def hung(self, child):
        self.kill(child, signal.SIGSTOP)
        try:
            yield
        finally:
            self.kill(child, signal.SIGCONT)

    @contextlib.contextmanager
    def service_killed(self):
        """At the end, wait for the launcher to have started another."""
        since = len(self.log)
        self.kill("service", signal.SIGKILL)
        yield
        self.expect("service process is back", since=since)

    def stop(self, number=signal.SIGTERM):
        self.popen.send_signal(number)
        return self.popen.wait(PATIENCE_S)

    def metrics(self):
        families = text_string_to_metric_families(fetch(self.expect(r"http://\S+/metrics")))
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


@contextlib.contextmanager
def kept_running(start):
    """Give a function that returns a running process: the last one, unless a test has ended it."""
    started = []

    def get():
        if not started or started[-1].popen.poll() is not None:
            started.append(stack.enter_context(start()))
        return started[-1]

    with contextlib.ExitStack() as stack:
        yield get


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


def wait_for(probe):
    """The same, for a test that has no event loop."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := probe()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found
