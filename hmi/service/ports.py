"""The ports that the service process is to listen on."""

import contextlib
import errno
import ipaddress
import socket
from collections.abc import Mapping
from typing import NamedTuple

from hmi.access.identity import own_name
from runtime.base.errors import InputError


class Listener(NamedTuple):
    table: str
    """The one in the plant file that gives its address."""
    host: str
    port: int


def free_ports(wanted: Mapping[str, Listener], source: str) -> dict[str, int]:
    """Check that each flag's port can be had, and choose one for each that is 0."""
    with contextlib.ExitStack() as stack:
        ports = {}
        for flag, (table, host, port) in wanted.items():
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            try:
                listener = stack.enter_context(socket.create_server((host, port), family=family))
            except OSError as error:
                if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                    raise InputError(
                        f'{source}: {table}.listen is "{host}", which this computer does not '
                        'have. Give one of its addresses, or "0.0.0.0".'
                    ) from None
                reason = (error.strerror or "").partition(" (")[0].lower()
                raise InputError(
                    f"{flag}: port {port} cannot be used ({reason}). "
                    f"Stop what is listening there, or give another {flag}."
                ) from None
            ports[flag] = listener.getsockname()[1]
        return ports


def name_for(listen: str) -> str:
    """Return the host that a client would give."""
    return own_name() if ipaddress.ip_address(listen).is_unspecified else listen
