"""Getting a client into a running mekik, or saying why that cannot be done."""

import contextlib
from collections.abc import AsyncIterator

from asyncua import Client, ua
from asyncua.ua import uaerrors

from hmi.access.certificates import Certificate
from hmi.access.client import Login, own_identity, pin_certificate
from hmi.asyncua_adapter import CLIENT_POLICY_URI, encrypt
from hmi.opcua import names
from hmi.opcua.client import Remote
from runtime.base.errors import InputError

_TIMEOUT_S = 4.0
_SESSION_TIMEOUT_MS = 60_000


class Unreachable(Exception):
    """There is no mekik at the address, it has gone, or it does not let this client in."""


@contextlib.asynccontextmanager
async def connect(url: str, login: Login | None = None) -> AsyncIterator[Remote]:
    client = _client_for(url)
    try:
        await _secure(client, url, login)
        async with client:
            namespaces = await client.get_namespace_array()
            if names.NAMESPACE not in namespaces:
                raise Unreachable(f"{url} is an OPC UA server, but not mekik. Check --url.")
            yield Remote(client, namespaces.index(names.NAMESPACE))
    except uaerrors.BadCertificateUntrusted:
        raise Unreachable(
            f"{url} does not trust this client yet. On the controller: "
            f"mekik trust accept {own_identity().certificate.thumbprint}"
        ) from None
    except uaerrors.BadUserAccessDenied:
        raise Unreachable(
            f"{url}: wrong name or password. After several, wait up to a minute before the next."
        ) from None
    except uaerrors.BadNoCommunication:
        raise Unreachable(f"{url}: mekik's control process does not answer. See its log.") from None
    except uaerrors.UaStatusCodeError as error:
        raise Unreachable(f"{url}: refused it. {error}") from None
    except (OSError, uaerrors.UaError) as error:
        reason = str(error) or "no answer"
        raise Unreachable(f"{url}: cannot be reached ({reason}). Is mekik running?") from None


def _client_for(url: str) -> Client:
    if "@" in url:  # the password would go out unencrypted, and show in the list of processes
        raise InputError("--url has a user in it. Give that as --user.")
    with contextlib.suppress(ValueError):
        client = Client(url, _TIMEOUT_S, watchdog_intervall=_TIMEOUT_S)
        if client.server_url.scheme == "opc.tcp" and client.server_url.port:
            client.name = client.description = "mekik"
            client.session_timeout = _SESSION_TIMEOUT_MS
            return client
    raise InputError(f"--url is {url}. Give an address such as {names.url(4840)}.")


async def _secure(client: Client, url: str, login: Login | None) -> None:
    offers = {e.SecurityPolicyUri: e for e in await client.connect_and_get_server_endpoints()}
    if login is None:
        if not any(e.SecurityMode == ua.MessageSecurityMode.None_ for e in offers.values()):
            raise Unreachable(f"{url} needs a log-in. Give --user; `mekik user add` makes one.")
        return
    if CLIENT_POLICY_URI not in offers:
        raise Unreachable(f"{url} offers no log-in, as the demo does not. Leave out --user.")
    try:
        server = Certificate.from_der(offers[CLIENT_POLICY_URI].ServerCertificate or b"")
    except ValueError:
        raise Unreachable(f"{url} has no usable certificate. Check --url.") from None
    pin_certificate(client.server_url.hostname or "", client.server_url.port or 0, server)
    own = own_identity()
    client.application_uri = own.certificate.uri
    encrypt(client, server.parsed, own.certificate.parsed, own.key)
    client.set_user(login.user)
    client.set_password(login.password)
