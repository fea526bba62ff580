"""Installs the wheel, makes the plant, and runs the trial on a kernel that has CAN."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.socketcan import kernel
from tests.socketcan.plant import SLOW_GUEST, make_plant
from tests.support.packaging import build_wheel
from tests.support.paths import ROOT

ENVIRONMENT = ROOT / ".venv/socketcan"
"""It is kept, so that only the first run has to fetch the dependencies."""


def install(folder):
    print(f"Installing the wheel into {ENVIRONMENT.relative_to(ROOT)}", flush=True)
    wheel = build_wheel(ROOT, folder)
    if not (ENVIRONMENT / "bin/pip").exists():
        subprocess.run([sys.executable, "-m", "venv", ENVIRONMENT], check=True)
    pip = [ENVIRONMENT / "bin/pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "--force-reinstall", "--no-deps", wheel], check=True)
    subprocess.run([*pip, "--constraint", ROOT / "requirements.lock", wheel], check=True)
    return ENVIRONMENT / "bin/mekik"


def main():
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    kernel.require(ip="iproute2", candump="can-utils")
    if not (on_host := kernel.host_has_vcan()):
        kernel.require(**{"linux.uml": "user-mode-linux"}, insmod="kmod")
    with tempfile.TemporaryDirectory(prefix="mekik-") as name:
        folder = Path(name)
        mekik = install(folder)
        plant = make_plant(mekik, folder)
        for package in ("runtime", "machines", "hmi"):  # the guest cannot keep what it compiles
            compileall.compile_dir(ROOT / package, quiet=1)
        (scratch := folder / "scratch").mkdir()
        places = [f"{key}={scratch}" for key in ("HOME", "TMPDIR", "XDG_CONFIG_HOME")]
        command = ["env", f"--chdir={ROOT}", *places, "LANG=C.UTF-8", sys.executable, "-u"]
        command += ["-m", "tests.socketcan.trial", mekik, plant, scratch]
        print("On this host's vcan" if on_host else "In a User-mode Linux guest", "with:")
        print(*(f"  {key} = {value}" for key, value in SLOW_GUEST.items()), sep="\n", flush=True)
        began = time.monotonic()
        if on_host:
            status = kernel.run_on_host(command)
        else:
            status = kernel.run_in_guest(command, folder, scratch)
    print(f"{'FAILED' if status else 'Passed'} after {time.monotonic() - began:.0f} s")
    return int(bool(status))


if __name__ == "__main__":
    sys.exit(main())
