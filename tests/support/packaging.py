"""Building wheels without a registry."""

import subprocess
import sys
import zipfile


def build_wheel(project, into):
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "-d", into]
    subprocess.run(command, cwd=project, check=True, capture_output=True)
    return max(into.glob("*.whl"), key=lambda path: path.stat().st_mtime_ns)


def unpack(wheel, into):
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(into)
