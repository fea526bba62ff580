"""Encryption, and which applications get in. No other moves the machine."""

import stat
from dataclasses import replace
from datetime import timedelta

import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from hmi.access import identity
from hmi.access.certificates import read_certificate
from hmi.access.trust import Trust
from tests.support.processes import PASSWORD
from tests.support.secured import (
    application,
    channel,
    press_on,
    read,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


async def log_in(client, name, password):
    await client.create_session()
    await client.activate_session(name, password)


async def test_it_offers_encryption_and_a_user_name_and_nothing_else(runtime):
    endpoints = await runtime.client(own=None).connect_and_get_server_endpoints()
    assert runtime.url.startswith("opc.tcp://127.0.0.1:")
    assert {e.SecurityMode for e in endpoints} == {ua.MessageSecurityMode.SignAndEncrypt}
    assert {t.TokenType for e in endpoints for t in e.UserIdentityTokens} == {
        ua.UserTokenType.UserName
    }
    for endpoint in endpoints:
        policy = endpoint.SecurityPolicyUri.partition("#")[2].replace("_", "")
        async with runtime.client("viewer", policy=policy) as client:
            assert await read(client, "worm1.simulated")
    own = read_certificate(runtime.folder / "access/own/certificate.der")
    assert {e.Server.ApplicationUri for e in endpoints} == {own.uri}
    assert {"lift-3.example", "192.0.2.7", "127.0.0.1", identity.own_name()} <= set(own.hosts)
    assert stat.S_IMODE((runtime.folder / "access/own/key.pem").stat().st_mode) == 0o600


async def test_an_untrusted_certificate_moves_nothing_and_is_kept_for_accepting(runtime, at_rest):
    thumbprint = application("newcomer").certificate.thumbprint
    async with channel(runtime.client(own="newcomer")) as client:
        with pytest.raises(bad.BadCertificateUntrusted):
            await log_in(client, "operator", PASSWORD)
        await press_on(client)
    runtime.expect(f"mekik trust accept {thumbprint}")
    listed = (runtime.mekik("trust", "--json")).json
    assert thumbprint in [row["thumbprint"] for row in listed["rejected"]]
    runtime.mekik("trust", "accept", thumbprint[:8])
    async with runtime.client(own="newcomer") as client:
        assert await read(client, "worm1.state") == "ready"


async def test_a_trusted_certificate_is_no_use_without_its_key(runtime, at_rest):
    stolen = replace(application("scada"), key=application("thief").key)
    with pytest.raises((ua.UaError, ConnectionError)):
        await runtime.client(own=stolen).connect_sessionless()
    async with channel(runtime.client(own="thief")) as client:  # nor by naming it in the session
        client.security_policy.host_certificate = stolen.certificate.der
        client.application_uri = stolen.certificate.uri
        with pytest.raises(bad.BadCertificateUntrusted):
            await log_in(client, "operator", PASSWORD)
        await press_on(client)


async def test_a_trusted_certificate_must_be_in_date_and_name_its_client(runtime, monkeypatch):
    monkeypatch.setattr(identity, "_LIFE", timedelta(hours=-1))
    Trust(runtime.folder / "access").accept(application("expired").certificate)
    renamed = runtime.client()
    renamed.application_uri = "urn:somebody:else"
    for client, status in (
        (runtime.client(own="expired"), bad.BadCertificateTimeInvalid),
        (renamed, bad.BadCertificateUriInvalid),
    ):
        with pytest.raises(status):
            await client.connect()


@pytest.mark.parametrize("names_certificate", [False, True])
async def test_a_client_that_ignores_the_endpoint_list_moves_nothing(
    runtime, at_rest, names_certificate
):
    async with channel(runtime.client(own=None)) as client:
        own = application("scada").certificate
        session = ua.CreateSessionParameters(RequestedSessionTimeout=60_000)
        session.ClientDescription.ApplicationUri = own.uri
        session.ClientCertificate = own.der if names_certificate else None
        with pytest.raises(bad.BadSecurityChecksFailed):
            await client.uaclient.create_session(session)
        token = ua.UserNameIdentityToken("username", "operator", PASSWORD.encode())
        with pytest.raises(bad.BadSessionIdInvalid):
            await client.uaclient.activate_session(
                ua.ActivateSessionParameters(UserIdentityToken=token)
            )
        await press_on(client)


async def test_a_channel_that_only_signs_is_refused(runtime):
    client = runtime.client()
    client.security_policy.Mode = ua.MessageSecurityMode.Sign
    with pytest.raises((ua.UaError, ConnectionError)):
        await client.connect_sessionless()
