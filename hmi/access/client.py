"""What `mekik status` and `call` keep: their own certificate, and those of known servers."""

import os
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from hmi.access import files, identity
from hmi.access.certificates import Certificate, read_certificate
from runtime.base.errors import InputError
from runtime.machine.network import address_of


@dataclass(frozen=True)
class Login:
    user: str
    password: str


def home() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "mekik"


def own_identity() -> identity.Identity:
    try:
        return identity.load_or_make(home() / identity.OWN, "mekik-client", [identity.own_name()])
    except OSError as error:
        raise InputError(
            f"{home()}: cannot be written ({error.strerror}). Set XDG_CONFIG_HOME to another place."
        ) from None


def pin_certificate(host: str, port: int, certificate: Certificate) -> None:
    """Remember a server's certificate, and refuse another one later, before any password is sent.

    On loopback there is nobody in between, and a twin and its plant take turns on one port.
    """
    if (address := address_of(host)) and address.is_loopback:
        return
    path = home() / "servers" / f"{quote(host.lower(), safe='')}-{port}.der"
    if not path.exists():
        try:
            files.write_whole(path, certificate.der, 0o644)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Make room.") from None
    elif read_certificate(path) != certificate:
        raise InputError(
            f"{host} has another certificate than before, {certificate.thumbprint}. "
            f"If `mekik trust` shows that one on the controller, remove {path}."
        )
