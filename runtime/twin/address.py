"""Where the twins of a plant file are served, so that other commands find them unaided."""

import hashlib
import os
import socket
import tempfile
from dataclasses import dataclass
from pathlib import Path

from runtime.base.errors import InputError


@dataclass(frozen=True)
class TwinAddress:
    stem: str

    @classmethod
    def of(cls, plant_file: Path) -> "TwinAddress":
        folder = Path(tempfile.gettempdir(), f"mekik-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid != os.getuid() or status.st_mode & 0o077:
            raise InputError(f"{folder}: is open to other users. Remove it, or set TMPDIR.")
        return cls(str(folder / hashlib.sha256(bytes(plant_file.resolve())).hexdigest()[:12]))

    @property
    def side_port(self) -> Path:
        return Path(f"{self.stem}.side")

    def bus(self, name: str) -> Path:
        return Path(f"{self.stem}-{name}.can")


def is_served(path: Path) -> bool:
    with socket.socket(socket.AF_UNIX) as probe:
        return probe.connect_ex(str(path)) == 0
