"""The wheel, and the script that installs it."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pip
import pytest

from runtime.machine.kinds import examples
from tests.support.packaging import build_wheel
from tests.support.paths import ROOT
from tests.support.processes import FREE_PORTS, Process, fetch

STAND_IN = """
[build-system]
requires = ["hatchling"]
build-backend = "hatchling.build"
[project]
name = "mekik"
version = "{version}"
scripts.mekik = "stand_in:main"
optional-dependencies.slcan = ["pyserial"]
[tool.hatch.build.targets.wheel]
only-include = ["stand_in.py"]
shared-data = {{ deploy = "share/mekik/deploy", lock = "share/mekik/requirements.lock" }}
"""
MAIN = """
import sys
def main():
    print("{version}")
    return sys.argv[1] == "check" and "not for {version}" in open(sys.argv[2]).read()
"""
SYSTEMCTL = """#!/bin/sh
state=$(dirname "$0")/state
case $1 in
    is-active) cat "$state" ;;
    start) echo active >"$state" ;;
    stop) echo inactive >"$state" ;;
esac
echo "$1" >>"$state.log"
"""
# Putting pip into a new environment takes many seconds, so this lends it the tests' own.
PYTHON = """#!/bin/sh
set -e
"{python}" "$@" --without-pip
ln -s "{pip}" "$3"/lib/python*/site-packages
printf '#!/bin/sh\\nexec "%s/bin/python" -m pip "$@"\\n' "$3" >"$3/bin/pip"
chmod +x "$3/bin/pip"
"""


class Computer:
    """A folder that stands for /, with a systemctl that only keeps a state."""

    def __init__(self, folder, *, lend_pip=True):
        for tool in ("systemd-sysusers", "flock"):
            if not shutil.which(tool):
                pytest.skip(f"{tool} is not on the PATH")
        self.root, self.tools = folder / "root", folder / "tools"
        (self.root / "run/systemd/system").mkdir(parents=True)
        self.tools.mkdir()
        (self.tools / "systemctl").write_text(SYSTEMCTL)
        (self.tools / "systemctl").chmod(0o755)
        self.python = self.tools / "python" if lend_pip else sys.executable
        if lend_pip:
            self.python.write_text(PYTHON.format(python=sys.executable, pip=pip.__path__[0]))
            self.python.chmod(0o755)
        self.state = self.tools / "state"
        self.state.write_text("inactive\n")
        self.mekik = self.root / "usr/local/bin/mekik"

    def install(self, *words, status=0):
        path = f"{self.tools}:{os.environ['PATH']}"
        ran = subprocess.run(
            [ROOT / "deploy/install.sh", "--root", self.root, *words],
            env=os.environ | {"PATH": path, "PYTHON": str(self.python)},
            capture_output=True,
            text=True,
        )
        assert ran.returncode == status, ran.stdout + ran.stderr
        return ran.stdout + ran.stderr

    @property
    def version(self):
        return subprocess.check_output([self.mekik, "--version"], text=True).strip()


def stand_in(folder, version):
    """A wheel with mekik's name and deploy/, but with nothing to download."""
    project = folder / version
    shutil.copytree(ROOT / "deploy", project / "deploy")
    (project / "lock").touch()
    (project / "pyproject.toml").write_text(STAND_IN.format(version=version))
    (project / "stand_in.py").write_text(MAIN.format(version=version))
    return build_wheel(project, folder)


@pytest.fixture(scope="module")
def releases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("releases")
    return stand_in(folder, "1.0"), stand_in(folder, "2.0")


def test_the_wheel_has_every_file_of_the_packages_the_units_and_the_manual(tmp_path):
    with zipfile.ZipFile(build_wheel(ROOT, tmp_path)) as wheel:
        packed = {re.sub(r"^mekik-.*?\.data/data/share/mekik/", "", n) for n in wheel.namelist()}
    folders = ("runtime", "machines", "hmi", "deploy", "docs")
    files = (path for folder in folders for path in (ROOT / folder).rglob("*.*"))
    wanted = {str(path.relative_to(ROOT)) for path in files if "__pycache__" not in path.parts}
    assert wanted | {"README.md", "CONTRIBUTING.md", "requirements.lock"} == {
        n for n in packed if "dist-info" not in n
    }


def test_it_installs_twice_upgrades_and_rolls_back_and_loses_nothing(tmp_path, releases):
    pc, (old, new) = Computer(tmp_path), releases
    assert "no earlier release" in pc.install("rollback", status=1)
    assert "no wheel file" in pc.install("absent.whl", status=2)
    pc.install(old)
    assert "mekik:x:" in (pc.root / "etc/passwd").read_text()
    assert (pc.root / "etc/systemd/system/mekik-can@.service").exists()
    assert os.access(pc.root / "usr/local/libexec/mekik/can-link.sh", os.X_OK)
    plant, database = pc.root / "etc/mekik/plant.toml", pc.root / "var/lib/mekik/mekik.db"
    database.parents[1].mkdir(parents=True)
    (tmp_path / "data disk").mkdir()
    database.parent.symlink_to(tmp_path / "data disk")
    database.write_text("old data")
    plant.write_text("not for 2.0")
    pc.state.write_text("active\n")
    assert "Making" not in pc.install(old)
    assert "does not pass" in pc.install(new, "--restart", status=1)
    plant.write_text("fine")
    assert "mekik is running" in pc.install(new, status=1)
    assert (pc.version, "stop" in (pc.tools / "state.log").read_text()) == ("1.0", False)

    pc.install(new, "--restart")
    assert (pc.tools / "state.log").read_text().split()[-3:] == ["stop", "daemon-reload", "start"]
    assert (pc.version, database.read_text()) == ("2.0", "old data")
    database.write_text("migrated data")
    pc.install("rollback", "--restart")
    assert (pc.version, database.read_text(), plant.read_text()) == ("1.0", "migrated data", "fine")
    (before_upgrade,) = (pc.root / "var/backups/mekik").glob("*-before-2.0-*")
    assert "has no mekik.db" in pc.install("restore", tmp_path, status=2)
    pc.install("restore", before_upgrade, "--restart")
    assert (database.read_text(), pc.state.read_text()) == ("old data", "active\n")
    (kept,) = (pc.root / "var/backups/mekik").glob("*-before-restore/mekik.db")
    assert kept.read_text() == "migrated data"


def test_an_upgrade_keeps_the_extra_of_an_adapter(tmp_path, monkeypatch, releases):
    (project := tmp_path / "pyserial").mkdir()
    (project / "serial.py").touch()
    (project / "pyproject.toml").write_text(
        '[project]\nname = "pyserial"\nversion = "3.5"\n'
        '[tool.hatch.build.targets.wheel]\nonly-include = ["serial.py"]\n'
    )
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(build_wheel(project, project).parent))
    (pc := Computer(tmp_path)).install(releases[0])
    python = pc.root / "opt/mekik/current/bin/python"
    subprocess.run([python, "-m", "pip", "install", "--quiet", "mekik[slcan]"], check=True)
    pc.install(releases[1])
    assert (pc.version, subprocess.call([python, "-I", "-c", "import serial"])) == ("2.0", 0)


@pytest.mark.accept
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_from_a_clean_environment_the_demo_works_every_example(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    if source == "wheel":
        (pc := Computer(tmp_path, lend_pip=False)).install(build_wheel(ROOT, tmp_path))
        command = pc.mekik
    else:
        subprocess.run([sys.executable, "-m", "venv", "clean"], check=True)
        subprocess.run(["clean/bin/pip", "install", "-q", f"git+{ROOT.as_uri()}"], check=True)
        command = tmp_path / "clean/bin/mekik"
    with Process(tmp_path, "demo", *FREE_PORTS, command=command) as demo:
        assert "<script" in fetch(demo.panel_url)
        assert fetch(f"{demo.panel_url}api/plant").count('"kind"') == len(examples()) == 6
        for machine in ("worm1", "shuttle1", "shuttle2", "platform1", "scissor1", "mill1"):
            demo.expect(rf"{machine}\.(?!enable).* done", patience_s=400)
