"""An application's own certificate and key. mekik's server has one, and so has `mekik call`."""

import socket
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from hmi.access import files
from hmi.access.certificates import KEY_BITS, Certificate, read_certificate
from runtime.base.errors import InputError
from runtime.machine.network import LOOPBACK, Listening, address_of, is_host_name

OWN, PANEL = "own", "panel"
"""The folders of the OPC UA server's, and of the one for HTTPS."""
CERTIFICATE, KEY = "certificate.der", "key.pem"
_LIFE = timedelta(days=3653)
_WARN_BEFORE = timedelta(days=90)
_REMEDY = "Restore it, or remove both certificate.der and key.pem to have new ones made."


@dataclass(frozen=True)
class Identity:
    certificate: Certificate
    key: rsa.RSAPrivateKey

    @property
    def key_pem(self) -> bytes:
        return self.key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )

    def warning(self, hosts: Sequence[str]) -> str:
        """Tell why clients may refuse it, now or soon."""
        certificate = self.certificate
        known = [host.lower() for host in certificate.hosts]
        if missing := [host for host in hosts if host.lower() not in known]:
            return f"does not name {', '.join(missing)}"
        soon = datetime.now(UTC) + _WARN_BEFORE > certificate.valid_until
        return certificate.validity_error or soon * f"expires on {certificate.valid_until:%Y-%m-%d}"


def own_name() -> str:
    name = socket.gethostname()
    return name if is_host_name(name) else "localhost"


def hosts_of(settings: Listening) -> list[str]:
    """Return the names by which clients may reach the server."""
    names = (own_name(), "localhost", LOOPBACK, settings.listen or LOOPBACK, *settings.host_names)
    usable = (n for n in names if not ((address := address_of(n)) and address.is_unspecified))
    return list(dict.fromkeys(str(address_of(name) or name) for name in usable))


def load_or_make(folder: Path, application: str, hosts: Sequence[str]) -> Identity:
    """Never replaces a certificate, since every peer would have to trust the new one."""
    if not (folder / CERTIFICATE).exists():
        with files.changing(folder):
            if not (folder / CERTIFICATE).exists():
                identity = make(application, hosts)
                files.write_whole(folder / KEY, identity.key_pem)
                files.write_whole(folder / CERTIFICATE, identity.certificate.der, 0o644)
    return _load(folder)


def make(application: str, hosts: Sequence[str]) -> Identity:
    key, now = rsa.generate_private_key(65537, KEY_BITS), datetime.now(UTC)
    title = f"{application}@{own_name()}"[:64]
    name = x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, title)])
    uri = x509.UniformResourceIdentifier(f"urn:{own_name()}:{application}")
    others = (x509.IPAddress(a) if (a := address_of(h)) else x509.DNSName(h) for h in hosts)
    usage = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=True,
        data_encipherment=True,
        key_cert_sign=True,  # OPC UA asks this of one that has signed itself
        key_agreement=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    # It starts a day early, for a peer whose clock is behind.
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(), now - timedelta(1), now + _LIFE
    )
    for extension in (
        x509.SubjectAlternativeName([uri, *others]),
        x509.BasicConstraints(ca=False, path_length=None),
        usage,
        x509.ExtendedKeyUsage(purposes),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()),
    ):
        builder = builder.add_extension(extension, critical=False)
    return Identity(Certificate.of(builder.sign(key, hashes.SHA256())), key)


def _load(folder: Path) -> Identity:
    certificate, path = read_certificate(folder / CERTIFICATE), folder / KEY
    if certificate.defect:
        raise InputError(f"{folder / CERTIFICATE}: {certificate.defect}. {_REMEDY}")
    try:
        key = serialization.load_pem_private_key(path.read_bytes(), None)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). {_REMEDY}") from None
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(f"{path}: is no key in PEM without a password. {_REMEDY}") from None
    if (
        not isinstance(key, rsa.RSAPrivateKey)
        or key.public_key() != certificate.parsed.public_key()
    ):
        raise InputError(f"{path}: is not the key of {CERTIFICATE}. {_REMEDY}")
    return Identity(certificate, key)
