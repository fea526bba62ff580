"""The client certificates that are trusted, and those that were turned away.

Each is trusted by itself. Who has signed it does not count.
"""

import contextlib
from pathlib import Path

from hmi.access import files
from hmi.access.certificates import Certificate, read_certificate
from runtime.base.errors import InputError

MOST_REJECTED = 100


class CertificateFolder:
    """A folder with a file for each certificate. What is no certificate is passed over."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[tuple[Path, int], Certificate] = {}

    def contents(self) -> dict[Path, Certificate]:
        """The oldest comes first."""
        found = {}
        with contextlib.suppress(FileNotFoundError):
            for path in self._folder.iterdir():
                with contextlib.suppress(InputError, FileNotFoundError):
                    if not path.name.startswith("."):
                        key = path, path.stat().st_mtime_ns
                        found[key] = self._read.get(key) or read_certificate(path)
        self._read = found
        return {key[0]: found[key] for key in sorted(found, key=lambda key: key[1])}

    def add(self, certificate: Certificate) -> None:
        files.write_whole(self._folder / f"{certificate.thumbprint}.der", certificate.der, 0o644)

    def remove(self, certificate: Certificate) -> None:
        for path, other in self.contents().items():
            if other == certificate:
                path.unlink(missing_ok=True)


class Trust:
    def __init__(self, folder: Path) -> None:
        self.trusted = CertificateFolder(folder / "trusted")
        self.rejected = CertificateFolder(folder / "rejected")

    def accept(self, certificate: Certificate) -> None:
        self.trusted.add(certificate)
        self.rejected.remove(certificate)

    def reject(self, certificate: Certificate) -> bool:
        """Keep it for somebody to accept. Return whether it is new."""
        known = self.rejected.contents()
        if certificate in known.values():
            return False
        for path in list(known)[: 1 - MOST_REJECTED]:
            path.unlink(missing_ok=True)
        self.rejected.add(certificate)
        return True
