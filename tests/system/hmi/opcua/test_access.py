"""Who gets in, and that nobody else can move the machine, judged by the twin's truth."""

import asyncio
import contextlib
import stat
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from asyncua import ua
from asyncua.ua import uaerrors as bad

from hmi.access import identity
from hmi.access.certificates import read_certificate
from hmi.access.trust import Trust
from hmi.asyncua_adapter.lateness import Lateness
from tests.support.cli import mekik
from tests.support.processes import PASSWORD, until
from tests.support.secured import (
    Secured,
    application,
    becomes,
    call,
    channel,
    do,
    drop,
    make_ready,
    node,
    read,
    worm_plant,
    write,
)

pytestmark = pytest.mark.usefixtures("no_leaked_tasks")


@pytest.fixture(scope="module")
def runtime(tmp_path_factory):
    text = worm_plant('[opcua]\nhost_names = ["lift-3.example", "192.0.2.7"]\n')
    with Secured(tmp_path_factory.mktemp("access"), text) as process:
        yield process


@pytest.fixture
async def at_rest(runtime):
    """The machine is enabled, so any command that got through would move it. None may."""
    async with runtime.client() as operator:
        await make_ready(operator)
        before = await read(operator, "worm1.command_id"), runtime.twin()["worm1.position_deg"]
        yield operator
        assert await read(operator, "worm1.command_id") == before[0]
        assert runtime.twin()["worm1.position_deg"] == pytest.approx(before[1], abs=0.002)


async def press_on(client):
    """Try to move the machine in both ways, whatever the server has answered so far."""
    client.uaclient.pre_request_hook = None
    for attempt in (
        lambda: call(client, "worm1.move_to", 90.0),
        lambda: write(client, "worm1.commands.move_to.position_deg", 90.0),
        lambda: write(client, "worm1.commands.move_to.trigger", False),
        lambda: write(client, "worm1.commands.move_to.trigger", True),
    ):
        with pytest.raises(
            (bad.BadSessionIdInvalid, bad.BadSessionNotActivated, bad.BadUserAccessDenied)
        ):
            await attempt()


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


async def test_an_operator_does_move_it_and_that_is_on_record(runtime):
    async with runtime.client() as operator:
        await make_ready(operator)
        target = round(await read(operator, "worm1.position_deg")) + 1
        await do(operator, "worm1.move_to", target)  # a whole number will do for a Double
        with pytest.raises(bad.BadUserAccessDenied):
            await call(operator, "worm1.measure_backlash")
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(target, abs=0.002)
    line = await runtime.audited(
        rf'operator at \S+\|worm1.move_to\|{{"position_deg":{target}}}\|done\|'
    )
    sender, thumbprint = line.partition("|")[0], application("scada").certificate.thumbprint
    await runtime.audited(rf"{sender}\|log in\|as operator, with {thumbprint}\|done\|")
    await runtime.audited(rf"{sender}\|worm1.measure_backlash\|\|refused\|.*role maintainer.*")
    await runtime.audited(rf"{sender}\|log out\|\|done\|")


@pytest.mark.parametrize(
    ("name", "password", "status"),
    [
        (None, None, bad.BadIdentityTokenRejected),
        ("admin", "anything at all", bad.BadUserAccessDenied),
        ("Admin", PASSWORD, bad.BadUserAccessDenied),
        ("maintainer", "", bad.BadUserAccessDenied),
    ],
)
async def test_anonymous_and_admin_move_nothing(runtime, at_rest, name, password, status):
    async with channel(runtime.client()) as client:
        await client.create_session()
        client._policy_ids.append(ua.UserTokenPolicy("anonymous", ua.UserTokenType.Anonymous))
        with pytest.raises(status):
            await client.activate_session(name, password)
        await press_on(client)
    await runtime.audited(rf"{name or 'anonymous'} at \S+\|log in\|\|refused\|.+")


async def test_a_viewer_reads_and_is_told_of_its_rights_but_moves_nothing(runtime, at_rest):
    async with runtime.client("viewer") as viewer:
        assert await read(viewer, "worm1.state") == "ready"
        await press_on(viewer)
        for client, may in ((viewer, False), (at_rest, True)):
            method, trigger = (node(client, f"worm1.{n}") for n in ("jog", "commands.jog.trigger"))
            assert (await method.read_attribute(ua.AttributeIds.UserExecutable)).Value.Value is may
            assert (ua.AccessLevel.CurrentWrite in await trigger.get_user_access_level()) is may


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


@pytest.mark.parametrize("password", ["not the right one", PASSWORD])
async def test_resuming_a_live_session_fails_and_moves_nothing(runtime, at_rest, password):
    token = at_rest.uaclient.protocol.authentication_token
    assert len(token.Identifier) == 32
    async with channel(runtime.client()) as client:
        client.uaclient.protocol.authentication_token = token
        client._server_nonce, client._policy_ids = at_rest._server_nonce, at_rest._policy_ids
        with pytest.raises(bad.BadSessionIdInvalid):
            await client.activate_session("operator", password)
        await press_on(client)


async def test_a_failed_change_of_user_or_a_second_session_gains_a_viewer_nothing(runtime, at_rest):
    async with runtime.client("viewer") as viewer:
        with pytest.raises(bad.BadUserAccessDenied):
            await viewer.activate_session("maintainer", "not the right one")
        await press_on(viewer)
        with pytest.raises(bad.BadTooManySessions):
            await viewer.create_session()


async def test_not_even_a_maintainer_changes_the_address_space_or_registers_a_server(runtime):
    async with runtime.client("maintainer") as client:
        for attempt in (
            lambda: client.nodes.objects.add_folder(2, "mine"),
            lambda: node(client, "worm1.state").delete(),
            lambda: client.uaclient.register_server(ua.RegisteredServer(ServerUri="urn:other")),
        ):
            with pytest.raises(bad.BadServiceUnsupported):
                await attempt()
        for name in ("worm1.state", "worm1.Identification.SerialNumber"):
            with pytest.raises(bad.BadNotWritable):
                await write(client, name, "mine")


async def test_guessing_is_slowed_even_from_many_connections_and_spares_others(runtime):
    async def guess(password):
        with contextlib.suppress(bad.BadUserAccessDenied):
            async with runtime.client("target", password, own="guesser"):
                return True
        return False

    Trust(runtime.folder / "access").accept(application("guesser").certificate)
    runtime.mekik("user", "add", "target", typed=PASSWORD)
    assert not any(await asyncio.gather(*(guess(f"guess number {n}") for n in range(8))))
    await runtime.audited(r"target at \S+\|log in\|\|refused\|too many wrong passwords.*")
    async with runtime.client("target") as client:
        assert await read(client, "worm1.simulated")
    await until(lambda: guess(PASSWORD))


@pytest.mark.parametrize("what", ["remove", "role", "password", "certificate"])
async def test_removing_or_changing_a_user_or_a_certificate_ends_its_sessions(
    runtime, at_rest, what
):
    leaver = application("leaver").certificate
    Trust(runtime.folder / "access").accept(leaver)
    runtime.mekik("user", "add", what, "--role", "operator", typed=PASSWORD)
    change = {
        "certificate": ("trust", "remove", leaver.thumbprint),
        "role": ("user", "role", what, "viewer"),
    }.get(what, ("user", what, what))
    async with runtime.client(what, own="leaver") as client:
        runtime.mekik(*change, typed="another long password")
        await runtime.audited(rf"{what} at \S+\|log out\|.*(removed|trusted).*")
        with pytest.raises((ConnectionError, ua.UaError)):
            await call(client, "worm1.move_to", 90.0)


async def test_a_move_goes_on_when_its_client_is_lost_in_the_middle_of_the_call(runtime):
    async with runtime.client() as watcher:
        await make_ready(watcher)
        await (lost := runtime.client()).connect()
        calling = asyncio.create_task(call(lost, "worm1.move_to", -4.0))
        await until(lambda: lost.uaclient.protocol._callbackmap or calling.done())
        lost.uaclient.protocol.transport.write_eof()
        await runtime.audited(r'.*worm1.move_to\|{"position_deg":-4.0}\|done\|')
        await asyncio.gather(calling, drop(lost), return_exceptions=True)
    assert runtime.twin()["worm1.position_deg"] == pytest.approx(-4, abs=0.002)


async def test_only_its_sender_can_renew_a_held_command(runtime):
    async with runtime.client() as first, runtime.client() as second:
        await make_ready(first)
        jog = await call(first, "worm1.jog", 0.1)
        own, other = await asyncio.gather(
            *(call(client, "worm1.renew", jog) for client in (first, second)),
            return_exceptions=True,
        )
        assert (own, type(other)) == (jog, bad.BadInvalidState)
        await becomes(first, "worm1.command_reason", "it was not renewed in time")


async def test_a_command_that_was_held_up_on_its_way_is_refused(runtime, at_rest):
    async with runtime.client() as client:
        protocol = client.uaclient.protocol
        stamp = protocol._setup_request_header

        def stamp_as_of_long_ago(header, *arguments, **keywords):
            stamp(header, *arguments, **keywords)
            header.Timestamp -= timedelta(seconds=10)

        await write(client, "worm1.commands.move_to.position_deg", 90.0)
        await write(client, "worm1.commands.move_to.trigger", False)
        protocol._setup_request_header = stamp_as_of_long_ago
        for attempt in (
            lambda: call(client, "worm1.move_to", 90.0),
            lambda: write(client, "worm1.commands.move_to.trigger", True),
        ):
            with pytest.raises(bad.BadInvalidState):
                await attempt()
        assert "late; send it again" in await read(at_rest, "worm1.refusal")


def test_a_clock_that_is_wrong_drifts_stands_or_is_set_back_is_no_delay():
    for stamp_at in (lambda t: t - 7200, lambda t: 0.9999 * t, lambda _: 0.0, int):
        lateness = Lateness()
        assert not any(lateness.of(stamp_at(now), now) for now in np.arange(0, 1e5, 9.7))
    lateness = Lateness()
    burst = [
        lateness.of(stamp, now) for stamp, now in ((0, 0), (1, 30), (2, 30), (29, 30), (31, 31))
    ]
    assert burst == pytest.approx([0, 29, 28, 0, 0], abs=0.1)
    assert [bool(lateness.of(now - 3600, now)) for now in (40, 41, 43, 44)] == [
        True,
        True,
        False,
        False,
    ]


async def test_a_damaged_users_file_ends_the_sessions_and_is_named_as_the_cause(runtime):
    file = runtime.folder / "access/users.json"
    whole = file.read_bytes()
    async with runtime.client("maintainer"):
        file.write_text("{")
        try:
            await runtime.audited(r"maintainer at \S+\|log out\|the user was removed.*")
            with pytest.raises(bad.BadUserAccessDenied):
                await runtime.client().connect()
        finally:
            file.write_bytes(whole)
    await runtime.audited(r"operator at .*users.json: is damaged.*")


async def test_status_and_call_say_how_to_get_in(runtime):
    def run(*arguments, typed=f"{PASSWORD}\n"):
        return asyncio.to_thread(mekik, *arguments, "--url", runtime.url, typed=typed)

    assert "Give --user" in (await run("status")).err
    untrusted = await run("status", "--user", "viewer")
    assert untrusted.status == 1
    runtime.mekik(*untrusted.err.partition("On the controller: mekik ")[2].split())
    assert "wrong name or password" in (await run("status", "--user", "viewer", typed="no")).err
    assert "worm1.state" in (await run("status", "--user", "viewer", "--json")).json["signals"]
    assert "takes a higher role" in (await run("call", "worm1.stop", "--user", "viewer")).out
    assert (await run("call", "worm1.stop", "--user", "operator")).out == "worm1.stop: done\n"
    with_password = runtime.url.replace("//", "//a:b@")
    (await asyncio.to_thread(mekik, "status", "--url", with_password)).assert_bad_input("--user")


async def test_letting_old_clients_in_makes_the_whole_server_read_only(tmp_path):
    with Secured(tmp_path, worm_plant("[opcua]\ninsecure_read_only = true\n")) as runtime:
        for client in (runtime.client(None, own=None), runtime.client("maintainer")):
            async with client:
                await becomes(client, "worm1.state", "disabled")
                await press_on(client)
                with pytest.raises(bad.BadUserAccessDenied):
                    await call(client, "worm1.enable")
                assert await read(client, "worm1.command_id") == 0
        async with channel(runtime.client(own=None)) as client:
            await client.create_session()
            assert [policy.TokenType for policy in client._policy_ids] == [
                ua.UserTokenType.Anonymous
            ]
            client._policy_ids.append(ua.UserTokenPolicy("username", ua.UserTokenType.UserName))
            with pytest.raises(bad.BadSecurityChecksFailed):
                await client.activate_session("operator", PASSWORD)
        async with runtime.client("viewer"):
            await asyncio.to_thread(runtime.stop)
        await runtime.audited(r"viewer at \S+\|log out\|mekik ended.*")
