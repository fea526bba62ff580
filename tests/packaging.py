"""Building wheels without a registry."""

import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def build_wheel(project, into):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", into]
    built = subprocess.run(command, cwd=project, check=True, capture_output=True, text=True)
    return Path(project, built.stdout.strip())


def unpack(wheel, into):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(into)
