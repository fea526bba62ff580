"""The ports that the service process is to listen on."""

import contextlib
import errno
import ipaddress
import socket
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hmi.access.identity import own_name
from runtime.base.errors import InputError


class Listener(NamedTuple):
    table: str
    """The one in the plant file that gives its address."""
    host: str
    port: int


@contextlib.contextmanager
def reserved_ports(wanted: Mapping[str, Listener], source: str) -> Iterator[dict[str, int]]:
    """Give each flag's port. Meanwhile the kernel hands none of them out as a free one.

    The service process can still listen there, since these sockets do not.
    """
    ports = _free_ports(wanted, source)
    with contextlib.ExitStack() as stack:
        for flag, (_, host, _) in wanted.items():
            holder = stack.enter_context(socket.socket(_family_of(host)))
            holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            with contextlib.suppress(OSError):  # then the service process will tell of it
                holder.bind((host, ports[flag]))
        yield ports


def _family_of(host: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _free_ports(wanted: Mapping[str, Listener], source: str) -> dict[str, int]:
    """Check that each flag's port can be had, and choose one for each that is 0."""
    with contextlib.ExitStack() as stack:
        ports = {}
        for flag, (table, host, port) in wanted.items():
            family = _family_of(host)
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
