"""Reading a certificate, and what one must be like to identify an application."""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from runtime.base.errors import InputError
from runtime.base.files import MAX_TOML_BYTES, read_text
from runtime.records.audit import plain

KEY_BITS = 2048
_MOST_KEY_BITS = 4096
_DER_START = b"\x30\x82"


@dataclass(frozen=True)
class Certificate:
    parsed: x509.Certificate
    uri: str
    hosts: tuple[str, ...]
    subject: str

    @classmethod
    def of(cls, parsed: x509.Certificate) -> "Certificate":
        """Raise `ValueError` if it is malformed."""
        try:
            found = [e.value for e in parsed.extensions]
            subject = plain(parsed.subject.rfc4514_string())
            parsed.public_key()
        except Exception as error:  # the library has an exception of its own for each flaw
            raise ValueError(error) from None
        names = [n for e in found if isinstance(e, x509.SubjectAlternativeName) for n in e]
        uris = (n.value for n in names if isinstance(n, x509.UniformResourceIdentifier))
        hosts = (str(n.value) for n in names if isinstance(n, x509.DNSName | x509.IPAddress))
        return cls(parsed, next(uris, ""), tuple(hosts), subject)

    @classmethod
    def from_der(cls, der: bytes) -> "Certificate":
        """Of a chain it takes the first."""
        return cls.of(x509.load_der_x509_certificate(der[: 4 + int.from_bytes(der[2:4])]))

    @cached_property
    def der(self) -> bytes:
        return self.parsed.public_bytes(Encoding.DER)

    @cached_property
    def thumbprint(self) -> str:
        """SHA-1, as OPC UA clients show it. It only names one: trust compares the whole."""
        return hashlib.sha1(self.der).hexdigest()

    @property
    def valid_until(self) -> datetime:
        return self.parsed.not_valid_after_utc

    @property
    def validity_error(self) -> str:
        start, now = self.parsed.not_valid_before_utc, datetime.now(UTC)
        if now > self.valid_until:
            return f"expired on {self.valid_until:%Y-%m-%d}"
        return f"is not valid before {start:%Y-%m-%d %H:%M} UTC" if now < start else ""

    @property
    def defect(self) -> str:
        key = self.parsed.public_key()
        if not (isinstance(key, rsa.RSAPublicKey) and KEY_BITS <= key.key_size <= _MOST_KEY_BITS):
            return f"has no RSA key of {KEY_BITS} to {_MOST_KEY_BITS} bits"
        return "" if self.uri else "has no application URI"


def read_certificate(path: Path) -> Certificate:
    """Read DER or PEM, whatever the file's name."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_TOML_BYTES)
        if raw.startswith(_DER_START):
            return Certificate.from_der(raw)
        lines = (line.strip() for line in read_text(path, MAX_TOML_BYTES).splitlines())
        return Certificate.of(x509.load_pem_x509_certificate("\n".join(lines).encode()))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except (ValueError, InputError, x509.InvalidVersion):
        raise InputError(f"{path}: is no certificate. Give one in DER or PEM.") from None
