"""Running a command where `can0` is a vcan of its own, so that no real link is ever touched."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
from pathlib import Path

LIMIT_S = 1500
_MODULES = Path("/usr/lib/uml/modules")
_OWN_NETWORK = ("unshare", "--net", "--map-root-user")
_LINKS = "ip link add can0 type vcan && ip link set can0 up && ip link set lo up"


def require(**packages):
    """Take each program with the Debian package that has it."""
    if missing := {tool: name for tool, name in packages.items() if not shutil.which(tool)}:
        print(
            f"make test-socketcan lacks {', '.join(missing)}. "
            f"On Debian: apt-get install {' '.join(missing.values())}",
            file=sys.stderr,
        )
        sys.exit(2)


def host_has_vcan():
    probe = [*_OWN_NETWORK, "sh", "-c", _LINKS]
    return shutil.which("unshare") and not subprocess.run(probe, capture_output=True).returncode


def run_on_host(command):
    wrapped = [*_OWN_NETWORK, "sh", "-c", f'{_LINKS} && exec "$@"', "sh", *command]
    return subprocess.run(wrapped, timeout=LIMIT_S).returncode


def run_in_guest(command, folder, scratch):
    """The guest has the host's files read-only, a tmpfs on `scratch`, and no network device."""
    release = subprocess.check_output(["linux.uml", "--version"], text=True).strip()
    words = ["sh", Path(__file__).with_name("init.sh"), _MODULES / release, scratch, *command]
    init = folder / "init"
    init.write_text(
        f"#!/bin/sh\nexport PATH={shlex.quote(os.environ['PATH'])}\n"
        f"exec {shlex.join(map(str, words))}\n"
    )
    init.chmod(0o755)
    arguments = ["mem=2500M", "rootfstype=hostfs", "rootflags=/", "ro", f"init={init}"]
    arguments += ["con=null", "con0=null,fd:1", "quiet", f"uml_dir={folder}"]
    # It ends by a panic, which would dump its memory, and then signals its whole process group.
    with subprocess.Popen(
        ["sh", "-c", 'ulimit -c 0 && exec linux.uml "$@"', "sh", *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        start_new_session=True,
    ) as guest:
        limit = threading.Timer(LIMIT_S, guest.terminate)
        limit.start()
        try:
            return _follow(guest.stdout)
        finally:
            limit.cancel()
            guest.terminate()


def _follow(console):
    for line in console:
        if ended := re.match(r"The guest ends with status (\d+)", line):
            console.read()
            return int(ended[1])
        print(line.rstrip(), flush=True)
    print(f"The guest broke down, or took more than {LIMIT_S} s.", file=sys.stderr)
    return 1
